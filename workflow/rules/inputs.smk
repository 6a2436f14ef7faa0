# Reading and checking the inputs. These stages go first, so that a fault stops the run before its heavy work.
# No rule may wait for `check` by way of `ancient`: Snakemake would then overlook that rule's own changes.


rule observed:
    input:
        plan.receipts("observed"),
    output:
        data="work/cities/{city}/observed.nc",
        notes="work/cities/{city}/observed.json",
    params:
        observed=plan.input("observed"),
        place=plan.place("name", "local_name", "code", "lon", "lat"),
        code=code_digest("observed"),
    priority: 10
    log:
        "logs/{city}/observed.log",
    message:
        "Reading observed temperatures for {wildcards.city}"
    script:
        "../scripts/observed.py"


rule projections:
    input:
        plan.projections_receipts,
    output:
        data="work/projections/{key}.nc",
        notes="work/projections/{key}.json",
    params:
        projections=lambda wildcards: plan.projections[wildcards.key],
        code=code_digest("projections"),
    priority: 10
    log:
        "logs/projections/{key}.log",
    message:
        "Reading climate model output"
    script:
        "../scripts/projections.py"


rule curves:
    input:
        plan.receipts("curves"),
        unpack(plan.curves_fit),
        observed="work/cities/{city}/observed.nc",
    output:
        data="work/cities/{city}/curves.nc",
        notes="work/cities/{city}/curves.json",
    params:
        curves=plan.input("curves"),
        place=plan.place("code"),
        code=code_digest("curves"),
    priority: 10
    log:
        "logs/{city}/curves.log",
    message:
        "Building exposure-response curves for {wildcards.city}"
    script:
        "../scripts/curves.py"


rule baseline:
    input:
        plan.receipts("baseline", "population"),
        unpack(plan.baseline_fit),
    output:
        data="work/cities/{city}/baseline.nc",
        notes="work/cities/{city}/baseline.json",
    params:
        baseline=plan.input("baseline"),
        population=plan.input("population"),
        place=plan.place(),
        closure=study.closure,
        closure_ages=study.closure_ages,
        conversion=study.conversion,
        code=code_digest("baseline"),
    priority: 10
    log:
        "logs/{city}/baseline.log",
    message:
        "Reading and closing the baseline for {wildcards.city}"
    script:
        "../scripts/baseline.py"


rule check:
    input:
        unpack(plan.climate_inputs),
        baseline="work/cities/{city}/baseline.nc",
    output:
        notes="work/cities/{city}/check.json",
    params:
        place=plan.place("code", "climate_region", "lon", "lat"),
        shared=plan.shared_inputs,
        scenarios=study.scenarios,
        reference_years=study.reference_years,
        first_year=plan.first_year,
        ages=study.valuation.ages,
        years=study.valuation.years,
        code=code_digest("check"),
    priority: 10
    log:
        "logs/{city}/check.log",
    message:
        "Checking the inputs for {wildcards.city}"
    script:
        "../scripts/check.py"
