from climlife.pipeline.inputs import planned_projections
from climlife.pipeline.job import stage

with stage(globals()) as job:
    job.save(planned_projections(job.params.projections, job.origins).to_dataset(), allow_missing=True)
