# A city's weekly deaths and daily UTCI, on request. Those of a weekly model come through the rule `fetch`.


rule weekly_deaths:
    localrule: True
    output:
        data="cities/{city}/weekly_deaths.csv",
        notes="cities/{city}/weekly_deaths.json",
    params:
        place=plan.place(),
        access=plan.how_to_download,
        code=code_digest("weekly_deaths"),
    log:
        "logs/{city}/weekly_deaths.log",
    message:
        "Fetching weekly deaths for {wildcards.city}"
    script:
        "../scripts/weekly_deaths.py"


rule utci:
    localrule: True
    output:
        data="cities/{city}/utci.csv",
        notes="cities/{city}/utci.json",
    params:
        place=plan.place(),
        polygon=plan.own_polygon,
        years=study.reference_years,
        access=plan.how_to_download,
        code=code_digest("utci"),
    log:
        "logs/{city}/utci.log",
    message:
        "Fetching the thermal climate index for {wildcards.city}"
    script:
        "../scripts/utci.py"
