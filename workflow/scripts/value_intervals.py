from climlife.pipeline.job import stage
from climlife.pipeline.factors import multiplier_paths_of, random_baseline_of
from climlife.valuation.value_intervals import value_intervals
from climlife.valuation.values import Valuation

with stage(globals()) as job:
    valuation = Valuation(**job.params.valuation)
    job.save_table(value_intervals(random_baseline_of(job), multiplier_paths_of(job), valuation, job.params.paths))
