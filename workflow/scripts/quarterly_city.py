from climlife.pipeline.job import stage
from climlife.mortality.quarterly.steps import seasonal_margins
from climlife.pipeline.quarterly_stages import save_tables
from climlife.risk.adaptation import levels_from
from climlife.risk.curves import Curves
from climlife.risk.seasons import AGES, weighted_multipliers

with stage(globals()) as job:
    fit = job.load("fit")
    save_tables(job, job.load("tables").qx, fit)
    if job.input.get("multipliers"):
        multipliers = weighted_multipliers(
            job.load("histograms"),
            Curves.from_dataset(job.load("curves")),
            levels_from(job.params.adaptation),
            job.params.extrapolation,
            seasonal_margins(fit, AGES),
            job.load("multipliers")["total"],
        )
        job.save(multipliers, name="multipliers")
