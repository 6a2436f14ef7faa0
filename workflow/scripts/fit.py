from climlife.pipeline.job import stage
from climlife.mortality.models.fitting import fit_model

with stage(globals()) as job:
    job.save(fit_model(job.load("table"), job.params.settings))
