from climlife.pipeline.job import stage
from climlife.pipeline.receipts import opened
from climlife.readers.mortality import model_data
from climlife.study.inputs import MortalityData

with stage(globals()) as job:
    job.save(model_data(opened(MortalityData, job.params.data, job.origins), job.params.settings))
