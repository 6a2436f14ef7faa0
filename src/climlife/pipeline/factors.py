"""The factors of `death rate = baseline × multiplier`, from a job's inputs and parameters."""

import xarray as xr

from climlife.pipeline.job import Job
from climlife.mortality.baseline import Baseline
from climlife.mortality.tables import no_climate
from climlife.risk.adaptation import levels_from
from climlife.risk.curves import Curves
from climlife.risk.paths import MultiplierPaths


def baseline_of(job: Job) -> Baseline:
    return Baseline.from_dataset(job.load("baseline"))


def multiplier_of(job: Job) -> xr.DataArray:
    if job.input.multipliers:
        return job.load("multipliers")["total"]
    return no_climate(job.params.levels, job.params.first_year)


def multiplier_paths_of(job: Job) -> MultiplierPaths:
    curves, levels = Curves.from_dataset(job.load("curves")), levels_from(job.params.adaptation)
    return MultiplierPaths(job.load("histograms"), curves, levels, job.params.extrapolation, job.params.seed)
