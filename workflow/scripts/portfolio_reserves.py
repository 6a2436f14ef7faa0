from climlife.pipeline.job import stage
from climlife.pipeline.portfolio_stages import value_portfolio

with stage(globals()) as job:
    value_portfolio(job)
