from climlife.pipeline.job import stage
from climlife.mortality.weekly.fitting import fit_weekly
from climlife.mortality.weekly.terms import TermSettings

with stage(globals()) as job:
    fit = fit_weekly(job.load("weeks"), TermSettings(**job.params.terms), job.params.settings["reference"])
    job.save(fit, allow_missing=True)
