from climlife.pipeline.job import stage
from climlife.climate.seasons import monthly_histograms
from climlife.pipeline.climate_checks import city_projections

with stage(globals()) as job:
    histograms = monthly_histograms(
        job.load("observed").tmean.to_series(),
        city_projections(job.load("projections").tas, job.params.place),
        job.params.scenarios,
        job.params.reference_years,
        job.params.bin_width,
    )
    job.save(histograms)
