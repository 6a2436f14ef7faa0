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
        renewals=lambda wildcards: renewals(wildcards.key),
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
