from climlife.pipeline.job import stage
from climlife.mortality.ungrouped import fit_period_table

with stage(globals()) as job:
    job.save(fit_period_table(job.load("table")))
