from climlife.pipeline.job import stage
from climlife.pipeline.portfolio_stages import simulate_portfolio

with stage(globals()) as job:
    simulate_portfolio(job)
