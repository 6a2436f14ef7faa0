"""The factors of `death rate = baseline × multiplier`, from a job's inputs and parameters."""

import xarray as xr

from climlife.pipeline.job import Job
from climlife.mortality.baseline import Baseline, with_randomness
from climlife.mortality.tables import no_climate
from climlife.risk.adaptation import levels_from
from climlife.risk.curves import Curves
from climlife.risk.paths import Climate, MultiplierPaths, NoClimate


def baseline_of(job: Job) -> Baseline:
    return Baseline.from_dataset(job.load("baseline"))


def multiplier_of(job: Job) -> xr.DataArray:
    if job.input.multipliers:
        return job.load("multipliers")["total"]
    return no_climate(job.params.levels, job.params.first_year)


def random_baseline_of(job: Job) -> Baseline:
    fit, shock_fit = (job.load(name) if job.input.get(name) else None for name in ("fit", "shock_fit"))
    return with_randomness(baseline_of(job), fit, job.params.shock_sigma if shock_fit is None else shock_fit)


def multiplier_paths_of(job: Job) -> Climate:
    levels = levels_from(job.params.adaptation)
    if not job.input.get("histograms"):
        return NoClimate(list(levels), no_climate(list(levels), job.params.first_year).year.values, job.params.seed)
    curves = Curves.from_dataset(job.load("curves"))
    return MultiplierPaths(job.load("histograms"), curves, levels, job.params.extrapolation, job.params.seed)
