# Present values and their intervals, by city and then together.


rule values:
    input:
        baseline="work/cities/{city}/baseline.nc",
        multipliers="cities/{city}/multipliers.nc" if plan.has_climate else [],
        checked="work/cities/{city}/check.json",
    output:
        data="work/cities/{city}/epv.csv",
        cohorts="cities/{city}/cohorts.csv",
    params:
        levels=lambda wildcards: list(study.adaptation),
        first_year=plan.first_year,
        valuation=plan.setting("valuation"),
        code=code_digest("values"),
    log:
        "logs/{city}/values.log",
    message:
        "Computing present values for {wildcards.city}"
    script:
        "../scripts/values.py"


if plan.value_blocks > 1 and not batches.are_used:

    rule value_block:
        input:
            unpack(plan.random_inputs),
            baseline="work/cities/{city}/baseline.nc",
            checked="work/cities/{city}/check.json",
        output:
            data="work/cities/{city}/blocks/{block,[0-9]+}.nc",
            notes="work/cities/{city}/blocks/{block,[0-9]+}.json",
        params:
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            first_year=plan.first_year,
            shock_sigma=plan.shock_sigma,
            paths=study.simulation.paths,
            block=lambda wildcards: int(wildcards.block),
            seed=study.simulation.seed,
            valuation=plan.setting("valuation"),
            code=code_digest("value_block"),
        log:
            "logs/{city}/value_block_{block}.log",
        message:
            "Simulating present values for {wildcards.city}, block {wildcards.block}"
        script:
            "../scripts/value_block.py"

    rule value_intervals:
        input:
            blocks=expand("work/cities/{{city}}/blocks/{block}.nc", block=range(plan.value_blocks)),
            notes=["work/cities/{city}/blocks/0.json"],
        output:
            data="work/cities/{city}/epv_intervals.csv",
            notes="work/cities/{city}/value_intervals.json",
        params:
            valuation=plan.setting("valuation"),
            code=code_digest("merge_value_blocks"),
        log:
            "logs/{city}/value_intervals.log",
        message:
            "Merging the blocks of paths for {wildcards.city}"
        script:
            "../scripts/merge_value_blocks.py"


elif plan.has_intervals:

    rule value_intervals:
        input:
            unpack(plan.random_inputs),
            baseline="work/cities/{city}/baseline.nc",
            checked="work/cities/{city}/check.json",
        output:
            data="work/cities/{city}/epv_intervals.csv",
            notes="work/cities/{city}/value_intervals.json",
        params:
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            first_year=plan.first_year,
            shock_sigma=plan.shock_sigma,
            paths=study.simulation.paths,
            seed=study.simulation.seed,
            valuation=plan.setting("valuation"),
            code=code_digest("value_intervals"),
        log:
            "logs/{city}/value_intervals.log",
        message:
            "Simulating present values for {wildcards.city}"
        script:
            "../scripts/value_intervals.py"


rule collect:
    localrule: True
    input:
        lambda wildcards: batches.made(f"work/cities/{city}/{wildcards.table}.csv" for city in plan.cities)(wildcards),
    output:
        "{table}.csv",
    params:
        cities=list(plan.cities),
        code=code_digest("collect"),
    wildcard_constraints:
        table="|".join(plan.tables()) or "-",
    log:
        "logs/{table}.log",
    message:
        "Writing {output}"
    script:
        "../scripts/collect.py"
