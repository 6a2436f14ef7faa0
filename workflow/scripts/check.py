from climlife.pipeline.job import stage
from climlife.mortality.baseline import Baseline
from climlife.pipeline.climate_checks import check_climate, check_fitted_years, check_shared, city_projections
from climlife.valuation.values import check_cohorts

with stage(globals()) as job:
    baseline = Baseline.from_dataset(job.load("baseline"))
    if job.params.scenarios:
        check_fitted_years(baseline.fitted_years, job.params.reference_years)
        observed, projections = job.load("observed"), job.load("projections").tas
        check_shared(job.params.shared, observed=observed.attrs, projections=projections.attrs)
        own = city_projections(projections, job.params.place)
        check_climate(observed.tmean.to_series(), own, job.params.scenarios, job.params.reference_years)
    check_cohorts(baseline, job.params.ages, job.params.years, job.params.first_year)
