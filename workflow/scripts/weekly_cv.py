from climlife.pipeline.job import stage
from climlife.mortality.weekly.terms import TermSettings
from climlife.mortality.weekly.validation import validation_table

with stage(globals()) as job:
    terms, folds = TermSettings(**job.params.terms), job.params.settings["cross_validation"]
    job.save_table(validation_table(job.load("weeks"), terms, folds), "table")
