from pathlib import Path

from climlife.pipeline.job import stage
from climlife.formats.atomic import write_text
from climlife.report.headline import terminal_headline
from climlife.report.page import render_page
from climlife.report.results import Results

with stage(globals()) as job:
    results = Results(Path())
    write_text(job.output.page, render_page(results))
    write_text(job.output.headline, terminal_headline(results))
