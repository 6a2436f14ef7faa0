from climlife.pipeline.job import stage
from climlife.papers.record import record_paper
from climlife.papers.robben2023 import reproduce

with stage(globals()) as job:
    record_paper(job, reproduce)
