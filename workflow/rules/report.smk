# The record of the run, and the page that presents it.


rule provenance:
    input:
        notes=plan.notes(),
        results=plan.results(),
    output:
        "provenance.json",
    params:
        study=plan.setting(),
        code=code_digest("provenance"),
    log:
        "logs/provenance.log",
    message:
        "Recording the provenance"
    script:
        "../scripts/provenance.py"


rule report:
    input:
        plan.results(),
        expand("work/cities/{city}/curves.nc", city=plan.cities) if plan.has_climate else [],
        expand("work/models/{model}/diagnostics.nc", model=plan.stochastic_models),
        provenance="provenance.json",
    output:
        page="report.html",
        headline="work/headline.txt",
    params:
        code=code_digest("report"),
    log:
        "logs/report.log",
    message:
        "Writing the report"
    script:
        "../scripts/report.py"
