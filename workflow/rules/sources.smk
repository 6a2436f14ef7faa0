# Zenodo, the IPCC Atlas, GISCO, Copernicus and Eurostat. Their files land in the shared cache, and a receipt in the
# results folder says where. These are local rules, since a cluster's compute nodes often have no internet.


rule fetch:
    localrule: True
    output:
        "work/sources/{key}.json",
    params:
        request=lambda wildcards: plan.requests[wildcards.key],
        cache=lambda wildcards: plan.cache,
        access=plan.how_to_download,
        code=code_digest("fetch"),
    log:
        "logs/sources/{key}.log",
    message:
        "Fetching {params.request[input]} from {params.request[source]}"
    script:
        "../scripts/fetch.py"


rule downloads:
    localrule: True
    input:
        expand("work/sources/{key}.json", key=plan.requests),
    message:
        "Finishing"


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
