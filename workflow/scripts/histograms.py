from climlife.pipeline.job import stage
from climlife.climate.histograms import build_histograms, reused_scenarios
from climlife.pipeline.climate_checks import check_shared, city_projections

with stage(globals()) as job:
    observed, projections, earlier = job.load("observed"), job.load("projections").tas, job.load_earlier()
    check_shared(job.params.shared, observed=observed.attrs, projections=projections.attrs)
    histograms = build_histograms(
        observed.tmean.to_series(),
        city_projections(projections, job.params.place),
        job.params.scenarios,
        job.params.reference_years,
        job.params.bin_width,
        earlier,
        job.params.code,
    )
    job.log(f"Kept from the last run: {', '.join(reused_scenarios(histograms, earlier)) or 'no scenario'}")
    job.save(histograms)
    job.keep_for_later()
