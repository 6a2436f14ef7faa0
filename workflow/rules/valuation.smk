# Present values and their intervals, by city and then together.


rule values:
    input:
        baseline="work/cities/{city}/baseline.nc",
        multipliers="cities/{city}/multipliers.nc" if plan.has_climate else [],
        checked=ancient("work/cities/{city}/check.json"),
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


if plan.has_intervals:

    rule value_intervals:
        input:
            unpack(plan.random_inputs),
            baseline="work/cities/{city}/baseline.nc",
            checked=ancient("work/cities/{city}/check.json"),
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
    input:
        expand("work/cities/{city}/{{table}}.csv", city=plan.cities),
    output:
        "{table}.csv",
    params:
        cities=list(plan.cities),
        code=code_digest("collect"),
    wildcard_constraints:
        table="epv|epv_intervals" if plan.has_intervals else "epv",
    log:
        "logs/{table}.log",
    message:
        "Writing {output}"
    script:
        "../scripts/collect.py"
