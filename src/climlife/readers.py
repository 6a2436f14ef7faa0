"""From an input's files to the object that the models take. Shared by the stages and the Python functions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from climlife.climate.daily import DailySettings
from climlife.climate.observed import usable_years, warn_if_doubtful, whole_years
from climlife.errors import ClimlifeError, listed, note, warn
from climlife.formats.age_tables import read_mortality, read_population
from climlife.formats.coefficients import read_coefficients
from climlife.formats.content import holds_netcdf
from climlife.formats.projections import read_projection_tables
from climlife.formats.temperatures import read_observed_tables
from climlife.mortality.baseline import Baseline, build_baseline
from climlife.mortality.closure import Closure
from climlife.mortality.conversion import Conversion
from climlife.mortality.models.fitting import cells_to_fit
from climlife.mortality.models.simulation import central_rates
from climlife.mortality.rates import single_age_rates
from climlife.mortality.ungrouped import period_rates
from climlife.ranges import describe
from climlife.risk.curves import AgeGroup, Curves
from climlife.sources.request import chosen_models
from climlife.study.cities import Place
from climlife.study.inputs import (
    BaselineInput,
    CurvesInput,
    MortalityData,
    ObservedInput,
    PopulationInput,
    ProjectionsInput,
)

FEWEST_KNOT_YEARS = 10


def observed_series(spec: ObservedInput, place: Place, shared: bool = False) -> pd.Series:
    """`shared` says that other cities read the same files, which must then tell the cities apart."""
    paths = _paths(spec.file)
    if _are_grids(paths, spec):
        from climlife.formats.gridded import read_observed_grids

        series = read_observed_grids(paths, _outline(spec, place, shared), spec.unit)
    else:
        series = read_observed_tables(paths, spec, place.names)
        if shared and not series.attrs["names_city"]:
            raise ClimlifeError(
                f"{paths[0]}: one series cannot be the temperature of several cities. Give the file one "
                "column per city code, or give each city its own `observed`."
            )
    warn_if_doubtful(series)
    return series


def projected_series(
    spec: ProjectionsInput, place: Place | None, regions: Sequence[str], shared: bool = False
) -> xr.DataArray:
    """A grid is reduced to `place`. A table keeps its regions; `regions` names any wanted beside Europe's."""
    paths = _paths(spec.file)
    if _are_grids(paths, spec):
        from climlife.formats.gridded import read_projected_grids

        projections = read_projected_grids(paths, _outline(spec, place or Place(name=""), shared), spec.unit)
    else:
        projections = read_projection_tables(paths, spec, regions)
        if shared and "day" in projections.dims and projections.region.values[0] == "":
            if spec.adjusted:
                raise ClimlifeError(
                    f"{paths[0]}: one adjusted series cannot serve several cities. Add a column `code`."
                )
            warn(f"{paths[0]}: several cities take their warming and weather from this one daily series.")
    if spec.gcms:
        projections = projections.sel(gcm=chosen_models(spec.gcms, projections.gcm.values.tolist()))
    settings = DailySettings(spec.adjusted, spec.calibration_years, spec.windows or ())
    if "day" not in projections.dims and any(settings):
        raise ClimlifeError(
            f"{paths[0]}: these are monthly means, but `adjusted`, `calibration_years` and `windows` are for "
            "daily output."
        )
    return projections.assign_attrs(settings.as_attrs())


def _are_grids(paths: Sequence[Path], spec: ObservedInput | ProjectionsInput) -> bool:
    grids = [path for path in paths if holds_netcdf(path)]
    if 0 < len(grids) < len(paths):
        raise ClimlifeError(
            f"{listed(sorted(set(paths) - set(grids)), 3)}: not NetCDF, unlike {grids[0]}, or damaged. "
            "Name files of one kind."
        )
    if spec.polygon and not grids:
        warn(f"{paths[0]} is a table, so its `polygon` is not used.")
    return bool(grids)


def _outline(spec: ObservedInput | ProjectionsInput, place: Place, shared: bool) -> Any:
    # Shapely and the readers of grids are imported only by those who have grids.
    import shapely

    from climlife.formats.polygons import read_outline

    if spec.polygon:
        return read_outline(Path(spec.polygon[0]), place.names, shared)
    if place.lon is None or place.lat is None:
        return None
    if not spec.source:
        warn("No `polygon` is given, so the grid cell at the city's location stands for the whole city.")
    return shapely.Point(place.lon, place.lat)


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


def model_data(data: MortalityData, settings: Mapping[str, Any]) -> xr.Dataset:
    """The cells that the model is fitted to."""
    paths = _paths(data.file)
    if settings["kind"] != "pclm":
        from climlife.formats.model_data import read_counts

        return cells_to_fit(
            read_counts(paths, data, with_pool=settings["kind"] in ("li_lee", "regime_switching")), settings
        )
    table = read_mortality(paths, data, [])
    if "deaths" not in table or not (table.last_age > table.age).any():
        raise ClimlifeError(
            f"{paths[0]}: a pclm model needs `deaths` and `exposure` in age bands. Use other tables as they are."
        )
    return table


def closed_baseline(
    spec: BaselineInput,
    weights: PopulationInput | None,
    place: Place,
    closure: Closure,
    closure_ages: Sequence[int],
    conversion: Conversion,
    fit: xr.Dataset | None = None,
) -> Baseline:
    """`fit` is that of the model which `spec` names, if it names one."""
    table = read_mortality(_paths(spec.file), spec, place.identifiers) if fit is None else fit
    return build_baseline(
        single_age_rates(table, conversion)
        if fit is None
        else central_rates(fit)
        if "loading" in fit
        else period_rates(fit),
        read_population(_paths(weights.file), weights, place.identifiers) if weights else None,
        age_basis=spec.age_basis or table.attrs.get("age_basis", "completed"),
        closure=closure,
        closure_ages=closure_ages,
        conversion=conversion,
    )


def _paths(files: Sequence[str] | None) -> list[Path]:
    return [Path(file) for file in files or []]
