from climlife.pipeline.job import stage
from climlife.mortality.weekly.outlook import forecast_after

with stage(globals()) as job:
    job.save_table(forecast_after(job.load("fit")).to_dataframe("rate").reset_index(), "table")
