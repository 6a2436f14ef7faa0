# Weekly models. The fit and the cross-validation both start from the data, and only the projections draw paths.

from climlife.study.weekly import DATA_KEYS as WEEKLY_DATA_KEYS, TERM_KEYS as WEEKLY_TERM_KEYS


rule weekly_data:
    input:
        STAMP,
        plan.weekly.receipts("data", "weather"),
    output:
        data="work/models/{model}/weeks.nc",
        notes="work/models/{model}/data.json",
    wildcard_constraints:
        model=plan.weekly.having("data"),
    params:
        deaths=plan.weekly.input("data"),
        weather=plan.weekly.input("weather"),
        settings=plan.weekly.settings(WEEKLY_DATA_KEYS),
        code=code_digest("weekly_data"),
    log:
        "logs/models/{model}/data.log",
    message:
        "Reading the weekly deaths and the weather of the model {wildcards.model}"
    script:
        "../scripts/weekly_data.py"


rule weekly_fit:
    input:
        weeks="work/models/{model}/weeks.nc",
    output:
        data="models/{model}/fit.nc",
        notes="work/models/{model}/fit.json",
    wildcard_constraints:
        model=plan.weekly.having("fit"),
    params:
        terms=plan.weekly.settings(WEEKLY_TERM_KEYS),
        settings=plan.weekly.settings(["reference"]),
        code=code_digest("weekly_fit"),
    log:
        "logs/models/{model}/fit.log",
    message:
        "Fitting the model {wildcards.model}"
    script:
        "../scripts/weekly_fit.py"


rule weekly_cv:
    input:
        weeks="work/models/{model}/weeks.nc",
    output:
        table="models/{model}/cv.csv",
        notes="work/models/{model}/cv.json",
    wildcard_constraints:
        model=plan.weekly.having("cv"),
    params:
        terms=plan.weekly.settings(WEEKLY_TERM_KEYS),
        settings=plan.weekly.settings(["cross_validation"]),
        code=code_digest("weekly_cv"),
    log:
        "logs/models/{model}/cv.log",
    message:
        "Cross-validating the model {wildcards.model}"
    script:
        "../scripts/weekly_cv.py"


rule weekly_projections:
    input:
        plan.weekly.receipts("projections"),
        fit="models/{model}/fit.nc",
    output:
        data="models/{model}/projections.nc",
        table="models/{model}/projections.csv",
        notes="work/models/{model}/projections.json",
    wildcard_constraints:
        model=plan.weekly.having("projections"),
    params:
        weather=plan.weekly.input("projections"),
        settings=plan.weekly.settings(["projection_model", "waves"]),
        scenarios=study.scenarios,
        paths=study.simulation.paths,
        seed=study.simulation.seed,
        code=code_digest("weekly_projections"),
    log:
        "logs/models/{model}/projections.log",
    message:
        "Projecting the model {wildcards.model}"
    script:
        "../scripts/weekly_projections.py"


rule weekly_forecast:
    input:
        fit="models/{model}/fit.nc",
    output:
        table="models/{model}/forecast.csv",
        notes="models/{model}/forecast.json",
    wildcard_constraints:
        model=plan.weekly.having("fit"),
    params:
        code=code_digest("weekly_forecast"),
    log:
        "logs/models/{model}/forecast.log",
    message:
        "Forecasting the weeks after the model {wildcards.model}"
    script:
        "../scripts/weekly_forecast.py"
