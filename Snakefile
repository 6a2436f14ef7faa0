"""climlife: what a warming climate does to a life table and its present values.

    snakemake --cores all                            the offline example
    snakemake --cores all --configfile STUDY.yaml    any study

Targets are relative to the results folder.
"""

from snakemake.utils import min_version

from climlife.pipeline.fingerprints import code_digest
from climlife.pipeline.lifecycle import plan_workflow, prepare_folder, remove_outdated_results
from climlife.pipeline.plan import STAMP

min_version("9.20")

plan = plan_workflow(workflow)
study = plan.study


workdir: "results"


prepare_folder(plan)


wildcard_constraints:
    city="|".join(plan.cities) or "-",
    model="|".join(plan.models) or "-",
    key="[a-z0-9_-]+",


rule all:
    default_target: True
    input:
        "report.html",
        "provenance.json",
        plan.results(),
    message:
        "Finishing"


include: "workflow/rules/sources.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/climate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/valuation.smk"
include: "workflow/rules/exports.smk"
include: "workflow/rules/report.smk"


onsuccess:
    remove_outdated_results(plan)
