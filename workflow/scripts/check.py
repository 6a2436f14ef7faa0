from climlife.pipeline.job import stage
from climlife.mortality.baseline import Baseline
from climlife.pipeline.climate_checks import check_climate, check_fitted_years, city_projections
from climlife.valuation.values import check_cohorts

with stage(globals()) as job:
    baseline = Baseline.from_dataset(job.load("baseline"))
    if job.params.scenarios:
        check_fitted_years(baseline.fitted_years, job.params.reference_years)
        projections = city_projections(job.load("projections").tas, job.params.place)
        check_climate(
            job.load("observed").tmean.to_series(), projections, job.params.scenarios, job.params.reference_years
        )
    check_cohorts(baseline, job.params.ages, job.params.years, job.params.first_year)
