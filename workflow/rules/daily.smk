# Daily DLNMs, which a city's curves can name. Reading is a stage of its own, so bad data cannot cost a fit.


rule daily_data:
    input:
        STAMP,
    output:
        data="work/models/{model}/data.nc",
        notes="work/models/{model}/data.json",
    wildcard_constraints:
        model=plan.daily.wildcard,
    params:
        data=lambda wildcards: plan.daily.inputs[wildcards.model],
        selection=lambda wildcards: plan.daily.models[wildcards.model].selection(),
        settings=plan.daily.settings,
        code=code_digest("daily_data"),
    log:
        "logs/models/{model}/data.log",
    message:
        "Reading the data of the model {wildcards.model}"
    script:
        "../scripts/daily_data.py"


rule daily_fit:
    input:
        days="work/models/{model}/data.nc",
    output:
        data="models/{model}/fit.nc",
        attributable="models/{model}/attributable.csv",
        notes="work/models/{model}/fit.json",
    wildcard_constraints:
        model=plan.daily.wildcard,
    params:
        settings=plan.daily.settings,
        seed=study.simulation.seed,
        code=code_digest("daily_fit"),
    log:
        "logs/models/{model}/fit.log",
    message:
        "Fitting the model {wildcards.model}"
    script:
        "../scripts/daily_fit.py"
