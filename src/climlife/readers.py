"""From an input's files to the object that the models take. Shared by the stages and the Python functions."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from climlife.climate.observed import usable_years, whole_years
from climlife.errors import ClimlifeError, note, warn
from climlife.formats.age_tables import read_mortality, read_population
from climlife.formats.coefficients import read_coefficients
from climlife.formats.temperatures import read_observed_tables, read_projection_tables
from climlife.mortality.baseline import Baseline, build_baseline
from climlife.mortality.closure import Closure
from climlife.mortality.conversion import Conversion
from climlife.mortality.rates import single_age_rates
from climlife.ranges import describe
from climlife.risk.curves import AgeGroup, Curves
from climlife.study.cities import Place
from climlife.study.inputs import BaselineInput, CurvesInput, ObservedInput, PopulationInput, ProjectionsInput

FEWEST_KNOT_YEARS = 10


def observed_series(spec: ObservedInput, place: Place, shared: bool = False) -> pd.Series:
    """`shared` says that other cities read the same files, which must then tell the cities apart."""
    series = read_observed_tables(_paths(spec.file), spec, list(filter(None, (place.code, place.name))))
    if shared and not series.attrs["names_city"]:
        raise ClimlifeError(
            f"{_paths(spec.file)[0]}: one series cannot be the temperature of several cities. Give the file one "
            "column per city code, or give each city its own `observed`."
        )
    return series


def projected_series(spec: ProjectionsInput) -> xr.DataArray:
    return read_projection_tables(_paths(spec.file), spec)


def published_curves(spec: CurvesInput, observed: pd.Series, code: str | None) -> Curves:
    groups, coef, vcov = read_coefficients(_paths(spec.coefs), _paths(spec.vcov), spec, code)
    years = usable_years(observed, spec.knot_years)
    if len(years) < min(FEWEST_KNOT_YEARS, len(spec.knot_years)):
        raise ClimlifeError(
            f"The knots of the curves are percentiles of the observed temperatures of {describe(spec.knot_years)}, "
            f"but only {len(years)} of those years are there without long gaps. Supply at least {FEWEST_KNOT_YEARS}, "
            "or, for curves fitted to other years, set `knot_years` under `curves`."
        )
    if years != spec.knot_years:
        warn(
            f"The curves' knots belong to the temperatures of {describe(spec.knot_years)}, but only "
            f"{describe(years)} are observed without long gaps. The knots, and so the curves, are approximate."
        )
    temperatures = whole_years(observed, years, "knot_years").to_numpy()
    curves = Curves.from_coefficients([AgeGroup(*group) for group in groups], coef, vcov, temperatures)
    minima = ", ".join(f"{mmt:.1f} °C at {group}" for group, mmt in zip(curves.groups, curves.mmt, strict=True))
    note(f"Minimum mortality temperatures: {minima}. Ages below {curves.youngest_age} have no temperature effect.")
    return curves


def closed_baseline(
    spec: BaselineInput,
    weights: PopulationInput | None,
    place: Place,
    closure: Closure,
    closure_ages: Sequence[int],
    conversion: Conversion,
) -> Baseline:
    table = read_mortality(_paths(spec.file), spec, place.identifiers)
    return build_baseline(
        single_age_rates(table, conversion),
        read_population(_paths(weights.file), weights, place.identifiers) if weights else None,
        age_basis=spec.age_basis or "completed",
        closure=closure,
        closure_ages=closure_ages,
        conversion=conversion,
    )


def _paths(files: Sequence[str] | None) -> list[Path]:
    return [Path(file) for file in files or []]
