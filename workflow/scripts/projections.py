from climlife.pipeline.inputs import opened
from climlife.pipeline.job import stage
from climlife.readers import projected_series
from climlife.study.inputs import ProjectionsInput

with stage(globals()) as job:
    spec = opened(ProjectionsInput, job.params.projections, job.origins)
    job.save(projected_series(spec).to_dataset(), allow_missing=True)
