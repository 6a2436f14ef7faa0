from climlife.pipeline.job import stage
from climlife.pipeline.receipts import opened
from climlife.readers import published_curves
from climlife.study.inputs import CurvesInput

with stage(globals()) as job:
    spec = opened(CurvesInput, job.params.curves, job.origins)
    job.save(published_curves(spec, job.load("observed").tmean.to_series(), job.params.place["code"]).to_dataset())
