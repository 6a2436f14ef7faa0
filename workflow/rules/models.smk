# Fitted models, which a city's baseline can name. Reading is a stage of its own, so bad data cannot cost a fit.


rule model_data:
    input:
        STAMP,
    output:
        data="work/models/{model}/data.nc",
        notes="work/models/{model}/data.json",
    params:
        data=lambda wildcards: plan.models[wildcards.model],
        settings=plan.model_settings,
        code=code_digest("model_data"),
    log:
        "logs/models/{model}/data.log",
    message:
        "Reading the data of the model {wildcards.model}"
    script:
        "../scripts/model_data.py"


rule fit:
    input:
        table="work/models/{model}/data.nc",
    output:
        data="models/{model}/fit.nc",
        notes="work/models/{model}/fit.json",
    params:
        settings=plan.model_settings,
        code=code_digest("fit"),
    log:
        "logs/models/{model}/fit.log",
    message:
        "Fitting the model {wildcards.model}"
    script:
        "../scripts/fit.py"


rule diagnostics:
    input:
        table="work/models/{model}/data.nc",
        fit="models/{model}/fit.nc",
    output:
        data="work/models/{model}/diagnostics.nc",
    params:
        settings=plan.model_settings,
        code=code_digest("diagnostics"),
    log:
        "logs/models/{model}/diagnostics.log",
    message:
        "Simulating and backtesting the model {wildcards.model}"
    script:
        "../scripts/diagnostics.py"


rule model_paths:
    input:
        fit="models/{model}/fit.nc",
    output:
        "models/{model}/paths.nc",
    params:
        paths=study.simulation.paths,
        seed=study.simulation.seed,
        code=code_digest("model_paths"),
    log:
        "logs/models/{model}/paths.log",
    message:
        "Writing {output}"
    script:
        "../scripts/model_paths.py"
