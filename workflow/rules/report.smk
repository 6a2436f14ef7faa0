# The record of the run, and the page that presents it.


rule provenance:
    localrule: True
    input:
        batches.made([*plan.notes(), *plan.results()]),
    output:
        "provenance.json",
    params:
        study=plan.setting(),
        notes=plan.notes(),
        results=plan.results(),
        code=code_digest("provenance"),
    log:
        "logs/provenance.log",
    message:
        "Recording the provenance"
    script:
        "../scripts/provenance.py"


rule report:
    input:
        batches.made(plan.results()),
        batches.made(expand("work/cities/{city}/curves.nc", city=plan.cities) if plan.has_climate else []),
        expand("work/models/{model}/diagnostics.nc", model=plan.stochastic_models),
        batches.made(file for part in plan.parts for file in part.report_inputs()),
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
