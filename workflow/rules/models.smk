# Fitted models, which a city's baseline can name.


rule fit:
    input:
        STAMP,
    output:
        data="models/{model}/fit.nc",
        notes="work/models/{model}.json",
    params:
        data=lambda wildcards: plan.models[wildcards.model],
        code=code_digest("fit"),
    log:
        "logs/models/{model}.log",
    message:
        "Fitting the model {wildcards.model}"
    script:
        "../scripts/fit.py"
