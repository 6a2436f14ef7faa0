from climlife.pipeline.job import stage
from climlife.mortality.baseline import Baseline
from climlife.pipeline.climate_checks import check_climate, city_projections
from climlife.valuation.values import check_cohorts

with stage(globals()) as job:
    if job.params.scenarios:
        projections = city_projections(job.load("projections").tas, job.params.place)
        check_climate(
            job.load("observed").tmean.to_series(), projections, job.params.scenarios, job.params.reference_years
        )
    check_cohorts(Baseline.from_dataset(job.load("baseline")), job.params.ages, job.params.years, job.params.first_year)
