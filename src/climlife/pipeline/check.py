"""`climlife check`: read every input and say how it was understood."""

import tempfile
from collections.abc import Callable
from contextlib import chdir
from functools import cache
from pathlib import Path

import xarray as xr

from climlife.errors import ClimlifeError
from climlife.formats.atomic import write_json
from climlife.pipeline.inputs import check_climate, city_projections, opened
from climlife.pipeline.journal import recording
from climlife.pipeline.plan import Plan
from climlife.readers import closed_baseline, observed_series, projected_series, published_curves
from climlife.sources.request import fetch
from climlife.study.inputs import BaselineInput, CurvesInput, ObservedInput, PopulationInput, ProjectionsInput
from climlife.study.load import load_study
from climlife.valuation.values import check_cohorts


def check_study(path: Path, show: Callable[[str], object]) -> None:
    """Raises one error that lists the faults of all cities and inputs."""
    with recording(show):
        plan = Plan(load_study(path), path)
    projections = cache(lambda key: projected_series(opened(ProjectionsInput, plan.projections[key], [])))
    faults = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for key, request in plan.requests.items():
            write_json(f"work/sources/{key}.json", fetch(request, Path("work/sources", key)))
        for city, each in plan.cities.items():
            show(f"{each.place.name}" + (f" ({each.place.code})" if each.place.code else ""))
            with recording(lambda line: show(f"  {line}")):
                for check in [_check_climate] * plan.has_climate + [_check_baseline]:
                    try:
                        check(plan, city, projections)
                    except ClimlifeError as error:
                        faults.append(f"{city}: {error}")
    if faults:
        raise ClimlifeError("\n".join(faults))


def _check_climate(plan: Plan, city: str, projections: Callable[[str], xr.DataArray]) -> None:
    inputs, place = plan.inputs[city], plan.cities[city].place
    observed = observed_series(opened(ObservedInput, inputs["observed"], []), place, plan.shares_observed(city))
    published_curves(opened(CurvesInput, inputs["curves"], []), observed, place.code)
    projected = city_projections(projections(plan.projections_key(city)), place.model_dump())
    check_climate(observed, projected, plan.study.scenarios, plan.study.reference_years)


def _check_baseline(plan: Plan, city: str, _: object) -> None:
    inputs, study = plan.inputs[city], plan.study
    baseline = closed_baseline(
        opened(BaselineInput, inputs["baseline"], []),
        inputs["population"] and opened(PopulationInput, inputs["population"], []),
        plan.cities[city].place,
        study.closure,
        study.closure_ages,
        study.conversion,
    )
    check_cohorts(baseline, study.valuation.ages, study.valuation.years, plan.first_year)
