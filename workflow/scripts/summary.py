from climlife.pipeline.job import stage
from climlife.valuation.late_century import late_century_summary

with stage(globals()) as job:
    job.save_table(late_century_summary(job.load("histograms"), job.load("multipliers").total, job.load("tables").ex))
