# Period life tables, and intervals over their whole grid.


rule life_tables:
    input:
        baseline="work/cities/{city}/baseline.nc",
        multipliers="cities/{city}/multipliers.nc" if plan.has_climate else [],
    output:
        data="cities/{city}/life_tables.nc",
    params:
        levels=lambda wildcards: list(study.adaptation),
        first_year=plan.first_year,
        code=code_digest("life_tables"),
    log:
        "logs/{city}/life_tables.log",
    message:
        "Computing life tables for {wildcards.city}"
    script:
        "../scripts/life_tables.py"


if plan.has_stage("summary"):

    rule summary:
        input:
            histograms="cities/{city}/histograms.nc",
            multipliers="cities/{city}/multipliers.nc",
            tables="cities/{city}/life_tables.nc",
        output:
            data="work/cities/{city}/summary.csv",
        params:
            code=code_digest("summary"),
        log:
            "logs/{city}/summary.log",
        message:
            "Summarising {wildcards.city}"
        script:
            "../scripts/summary.py"


if plan.has_intervals:

    rule table_intervals:
        input:
            unpack(plan.random_inputs),
            baseline="work/cities/{city}/baseline.nc",
        output:
            data="cities/{city}/intervals.nc",
            notes="work/cities/{city}/table_intervals.json",
        params:
            adaptation=plan.setting("adaptation"),
            extrapolation=study.extrapolation,
            first_year=plan.first_year,
            shock_sigma=plan.shock_sigma,
            paths=study.simulation.paths,
            seed=study.simulation.seed,
            code=code_digest("table_intervals"),
        threads: 4
        log:
            "logs/{city}/table_intervals.log",
        message:
            "Simulating life tables for {wildcards.city}"
        script:
            "../scripts/table_intervals.py"
