from climlife.pipeline.inputs import observed_dataset, opened
from climlife.pipeline.job import stage
from climlife.readers import observed_series
from climlife.study.cities import Place
from climlife.study.inputs import ObservedInput

with stage(globals()) as job:
    spec = opened(ObservedInput, job.params.observed, job.origins)
    job.save(observed_dataset(observed_series(spec, Place(**job.params.place), job.params.shared)))
