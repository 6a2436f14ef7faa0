from pathlib import Path

from climlife.formats.atomic import write_json
from climlife.pipeline.job import stage
from climlife.sources.request import fetch

with stage(globals()) as job:
    write_json(job.output[0], fetch(job.params.request, Path(job.output[0]).with_suffix("")))
