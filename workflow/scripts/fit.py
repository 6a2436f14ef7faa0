from climlife.pipeline.job import stage
from climlife.pipeline.receipts import opened
from climlife.readers import fitted_model
from climlife.study.inputs import MortalityData

with stage(globals()) as job:
    job.save(fitted_model(opened(MortalityData, job.params.data, job.origins)))
