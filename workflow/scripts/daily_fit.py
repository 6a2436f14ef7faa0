from climlife.pipeline.job import stage
from climlife.risk.dlnm import fit_dlnm
from climlife.risk.fitted import attributable_table

with stage(globals()) as job:
    fit = fit_dlnm(job.load("days"), job.params.settings, job.params.seed)
    job.save(fit)
    job.save_table(attributable_table(fit), "attributable")
