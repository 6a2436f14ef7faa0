from climlife.pipeline.job import stage
from climlife.pipeline.factors import baseline_of, multiplier_of
from climlife.valuation.values import Valuation, cohort_tables, point_values

with stage(globals()) as job:
    baseline, multiplier, valuation = baseline_of(job), multiplier_of(job), Valuation(**job.params.valuation)
    job.save_table(point_values(baseline, multiplier, valuation))
    job.save_table(cohort_tables(baseline, multiplier, valuation.cohorts), "cohorts")
