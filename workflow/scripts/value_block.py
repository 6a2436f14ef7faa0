from climlife.pipeline.job import stage
from climlife.pipeline.factors import multiplier_paths_of, random_baseline_of
from climlife.valuation.value_intervals import block_summary
from climlife.valuation.values import Valuation

with stage(globals()) as job:
    baseline, climate, valuation = random_baseline_of(job), multiplier_paths_of(job), Valuation(**job.params.valuation)
    job.save(block_summary(baseline, climate, valuation, job.params.block, job.params.paths), allow_missing=True)
