from climlife.formats.atomic import join_csv
from climlife.pipeline.job import stage

with stage(globals()) as job:
    join_csv(job.input, job.output[0])
