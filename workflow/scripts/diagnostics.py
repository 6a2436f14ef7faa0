from climlife.pipeline.job import stage
from climlife.mortality.models.diagnostics import diagnostics

with stage(globals()) as job:
    job.save(diagnostics(job.load("table"), job.load("fit"), job.params.settings))
