from climlife.pipeline.job import stage
from climlife.formats.atomic import join_csv

with stage(globals()) as job:
    join_csv(job.input, job.output[0])
