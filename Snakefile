"""climlife: what a warming climate does to a life table and its present values.

    snakemake --cores all                            the offline example
    snakemake --cores all --configfile STUDY.yaml    any study

Targets are relative to the results folder.
"""

from snakemake.utils import min_version

from climlife.pipeline.batches import Batches
from climlife.pipeline.fingerprints import code_digest
from climlife.pipeline.lifecycle import plan_workflow, prepare_folder, results_folder, finish_run, start_run
from climlife.pipeline.plan import STAMP
from climlife.pipeline.receipts import renewals
from climlife.pipeline.records import record_path
from climlife.pipeline.safeguards import restore_previous

min_version("9.20")

plan = plan_workflow(workflow)
study = plan.study


workdir: results_folder(workflow)


batches = Batches(plan, workflow.output_settings.dryrun)


wildcard_constraints:
    city="|".join(plan.cities) or "-",
    model="|".join(plan.models) or "-",
    key="[a-z0-9_-]+",


rule all:
    default_target: True
    input:
        "report.html",
        "provenance.json",
        batches.made(plan.results()),
    message:
        "Finishing"


include: "workflow/rules/sources.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/climate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/valuation.smk"
include: "workflow/rules/daily.smk"
include: "workflow/rules/utci.smk"
include: "workflow/rules/weekly.smk"
include: "workflow/rules/quarterly.smk"
include: "workflow/rules/portfolio.smk"
include: "workflow/rules/exports.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/batches.smk"


prepare_folder(workflow, plan, batches)


onstart:
    start_run(workflow, plan, batches)


onsuccess:
    finish_run(plan)


onerror:
    restore_previous()
