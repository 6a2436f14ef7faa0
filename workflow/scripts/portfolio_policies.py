from climlife.pipeline.job import stage
from climlife.pipeline.portfolio_stages import read_portfolio

with stage(globals()) as job:
    read_portfolio(job)
