# Inputs that come from a source and not from a file of the study. A receipt says where they are.


rule fetch:
    output:
        "work/sources/{key}.json",
    params:
        request=lambda wildcards: plan.requests[wildcards.key],
        code=code_digest("fetch"),
    log:
        "logs/sources/{key}.log",
    message:
        "Fetching {params.request[what]} from {params.request[source]}"
    script:
        "../scripts/fetch.py"


rule downloads:
    input:
        expand("work/sources/{key}.json", key=plan.requests),
    message:
        "Finishing"
