"""Observed and projected temperatures from tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from climlife.errors import ClimlifeError, listed, note
from climlife.formats.dates import month_of
from climlife.formats.header import CODE, YEAR, Layout
from climlife.formats.keyed import note_reading, one_per_key, records
from climlife.formats.labels import folded
from climlife.formats.options import TemperatureOptions
from climlife.formats.reader import read_table
from climlife.formats.table import Table
from climlife.labelled import Floats, Integers, labelled
from climlife.ranges import describe
from climlife.scenarios import HISTORICAL, SCENARIOS, find_scenario

COLDEST, HOTTEST = -70.0, 50.0
# Values that stand for "missing" in weather files, and lie inside the range above or next to it.
_MARKERS = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, 99.9, 999.0, 999.9, 9999.0, 9999.9)
_DATE = "date valid_time datum fecha data time datetime timestamp day"
_MEAN = "tmean tas t2m tavg tg era5landtmean t_mean tmean_c mean_temperature mean_temp temperature temp temperatur"

OBSERVED = Layout(
    {"date": _DATE, "tmean": _MEAN, "code": CODE, "year": "year", "month": "month"},
    lambda names: "date" in names and len(names - {""}) > 1,
    "`date`, and `tmean` or one column per city code",
)
PROJECTIONS = Layout(
    {
        "gcm": "gcm model source_id climate_model",
        "experiment": "experiment experiment_id scenario ssp",
        "region": "region climate_region",
        "year": YEAR,
        "month": "month",
        "tas": f"tas {_MEAN}",
    },
    lambda names: {"gcm", "experiment", "tas", "year", "month"} <= names,
    "`gcm, experiment, year, month, tas`",
)


def read_observed_tables(paths: Sequence[Path], options: TemperatureOptions, city: Sequence[str]) -> pd.Series:
    """Daily means in °C by date. `city` is the code and the name to look for where a file has many."""
    tables = [read_table(path, OBSERVED, options) for path in paths]
    found = [each for table in tables if (each := _city_column(table, city))]
    if not found:
        choices = [
            each for table in tables for each in (table.distinct("code")[0] if "code" in table else table.columns)
        ]
        raise ClimlifeError(
            f"{listed(paths, most=2)}: no column `tmean`, and nothing for {' or '.join(city) or 'a city'}. "
            f"Found: {listed(dict.fromkeys(choices), most=10)}. "
            "Give the city its `code`, or set `columns: {{tmean: NAME}}`."
        )
    frames = [records(table, date=_days(table), value=celsius(table, column, options.unit)) for table, column in found]
    days = one_per_key(frames, ["date"], tables).sort_values("date")
    series = pd.Series(days.value.to_numpy(), pd.DatetimeIndex(days.date), name="tmean")
    note_reading(
        [table for table, _ in found],
        f"{len(series):,} daily mean temperatures in column {found[0][1]}, {series.index[0]:%Y-%m-%d} to "
        f"{series.index[-1]:%Y-%m-%d}, from {series.min():.1f} to {series.max():.1f} °C",
    )
    series.attrs["names_city"] = all(column != "tmean" or "code" in table for table, column in found)
    return series


def _city_column(table: Table, city: Sequence[str]) -> tuple[Table, str] | None:
    if "code" in table and city:
        table = table.where("code", *city)
    column = next((name for name in [*map(folded, city), "tmean"] if name in table), None)
    return (table, column) if column and len(table) else None


def _days(table: Table) -> pd.Series:
    if "year" in table and "month" in table and table.distinct("date")[0].str.len().max() <= 2:
        parts = np.column_stack([table.integers("year", 1700, 2200), _months(table), table.integers("date", 1, 31)])
    else:
        parts = table.dates("date")
    days = pd.to_datetime(pd.DataFrame(parts, columns=["year", "month", "day"]), errors="coerce")
    if (bad := ~days.between("1700-01-01", "2200-12-31")).any():
        table.fail(bad.to_numpy(), "date", "is not a day between 1700 and 2200.")
    return days


def _months(table: Table) -> Integers:
    if table.distinct("month")[0].str.match(r"\d").any():
        return table.integers("month", 1, 12)
    return table.labels("month", month_of, "a month").astype(np.int64)


def celsius(table: Table, column: str, unit: str | None) -> Floats:
    """The column in °C, NaN where it is empty. Kelvin is recognised; anything impossible is refused."""
    values = table.numbers(column, required=False)
    known = values[np.isfinite(values)]
    if (marked := np.isin(values, _MARKERS)).any():
        table.fail(marked, column, "is a missing-value marker, not a temperature. Leave such cells empty.")
    if unit is None and len(known) and 200 < np.median(known) < 330:
        unit = "kelvin"
        note(f"{table.name}: the temperatures were recognised as kelvin.")
    converted = to_celsius(values, unit)
    if (bad := (converted < COLDEST) | (converted > HOTTEST)).any():
        table.fail(
            bad,
            column,
            f"is not a possible mean temperature in {unit or 'celsius'} ({COLDEST:g} to {HOTTEST:g} °C). Correct it, "
            "leave it empty if it is missing, or set `unit` (celsius, kelvin, fahrenheit) for the whole file.",
        )
    return converted


def to_celsius(values: Floats, unit: str | None) -> Floats:
    # Rounded, so that a file in kelvin gives the very numbers of its twin in °C.
    if unit == "kelvin":
        return np.round(values - 273.15, 10)
    return np.round((values - 32) / 1.8, 10) if unit == "fahrenheit" else values


def read_projection_tables(paths: Sequence[Path], options: TemperatureOptions) -> xr.DataArray:
    """Monthly means in °C by (region, experiment, gcm, year, month). A file without regions has the region ''."""
    tables = [read_table(path, PROJECTIONS, options) for path in paths]
    frames = [
        records(
            table,
            region=table.categories("region", lambda text: text.upper() or None, "a region")
            if "region" in table
            else "",
            experiment=table.categories("experiment", experiment_name, "an experiment"),
            gcm=table.categories("gcm", lambda text: text or None, "a model's name"),
            year=table.integers("year", 1700, 2400),
            month=_months(table),
            value=celsius(table, "tas", options.unit),
        )
        for table in tables
    ]
    monthly = _as_array(one_per_key(frames, ["region", "experiment", "gcm", "year", "month"], tables))
    note_reading(
        tables,
        f"monthly means of {monthly.sizes['gcm']} climate models for {listed(monthly.experiment.values)}, "
        f"{describe(monthly.year.values)}"
        + (f", regions {listed(monthly.region.values)}" if "region" in tables[0] else ""),
    )
    return monthly


def experiment_name(text: str) -> str | None:
    """The CMIP6 name of an experiment; others, such as ssp119, are kept as written."""
    if folded(text) in ("historical", "hist"):
        return HISTORICAL
    scenario = find_scenario(text)
    return SCENARIOS[scenario].experiment if scenario else folded(text) or None


def _as_array(frame: pd.DataFrame) -> xr.DataArray:
    positions, coords = [], {}
    for key in ("region", "experiment", "gcm"):
        codes, labels = pd.factorize(frame[key], sort=True)
        positions.append(codes)
        coords[key] = labels.tolist()
    coords |= {"year": list(range(frame.year.min(), frame.year.max() + 1)), "month": list(range(1, 13))}
    shape = [len(labels) for labels in coords.values()]
    if np.prod(shape, dtype=float) > 50 * len(frame) + 1e6:
        raise ClimlifeError(f"{frame.file.iloc[0]}: the rows do not form runs of models. Check `gcm` and `experiment`.")
    values = np.full(shape, np.nan)
    values[*positions, frame.year - frame.year.min(), frame.month - 1] = frame.value
    return labelled({"tas": (list(coords), values)}, coords).tas
