# A study of many cities runs the rules of its cities in batches. See climlife.pipeline.batches.

BATCH_MESSAGES = {
    "fetch": "Fetching the inputs",
    "projections": "Reading climate model output",
    "observed": "Reading observed temperatures",
    "curves": "Building exposure-response curves",
    "baseline": "Reading and closing the baselines",
    "climate": "Checking the inputs and building histograms",
    "tables": "Computing multipliers and life tables",
    "values": "Computing present values",
}

if batches.are_used:
    batches.adopt(rules)

    for group in batches.groups:

        rule:
            name:
                f"batch_{group}"
            input:
                batches.inputs(group),
            output:
                f"work/batches/{group}-{{batch}}.json",
            params:
                settings=batches.digest(group),
                tasks=batches.tasks(group),
                span=batches.span(group),
                code=code_digest("batch"),
            log:
                f"logs/batches/{group}-{{batch}}.log",
            message:
                BATCH_MESSAGES[group] + " for {params.span}"
            script:
                "../scripts/batch.py"

    # Lets a city's file be a target, or another rule's input. The batch has made it, if its record is there.
    for stage, adopted in batches.rules.items():

        rule:
            name:
                f"{stage}_from_batch"
            localrule: True
            input:
                batches.outcome_of(str(adopted.output[0])),
            output:
                [update(str(file)) for file in adopted.output],
            params:
                record=lambda wildcards, stage=stage: record_path(stage, wildcards[0]),
            log:
                str(adopted.log[0]) + ".batch",
            message:
                "Taking {output[0]} from its batch"
            shell:
                "test -e {params.record:q} && touch {output:q} || (echo The cause is in work/batches/ >&2; false)"

        workflow.ruleorder(f"{stage}_from_batch", stage)

    rule batches_passed:
        localrule: True
        input:
            batches.outcomes,
        output:
            "work/batches/complete.json",
        params:
            cities=list(plan.cities),
            code=code_digest("batches_passed"),
        log:
            "logs/batches/complete.log",
        message:
            "Looking for cities that failed"
        script:
            "../scripts/batches_passed.py"


if batches.are_used and plan.requests:

    localrules:
        batch_fetch,
