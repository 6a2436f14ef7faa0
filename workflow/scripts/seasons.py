from climlife.pipeline.job import stage
from climlife.risk.adaptation import levels_from
from climlife.risk.curves import Curves
from climlife.risk.seasons import temperature_indexes

with stage(globals()) as job:
    curves, levels = Curves.from_dataset(job.load("curves")), levels_from(job.params.adaptation)
    job.save(temperature_indexes(job.load("histograms"), curves, levels, job.params.extrapolation))
