from climlife.pipeline.job import stage
from climlife.pipeline.portfolio_stages import summarise_portfolio

with stage(globals()) as job:
    summarise_portfolio(job)
