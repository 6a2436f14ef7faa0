from climlife.pipeline.job import stage
from climlife.pipeline.inputs import planned_projections

with stage(globals()) as job:
    job.save(planned_projections(job.params.projections, job.origins).to_dataset(), allow_missing=True)
