"""The share of each year's days in each temperature bin, by scenario and climate model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from climlife.climate.daily import DailySettings, adjusted_runs, comparison, model_days, observed_days
from climlife.climate.delta import shifted_days
from climlife.climate.ensemble import spliced_runs
from climlife.errors import ClimlifeError, note
from climlife.labelled import Floats, Integers, labelled
from climlife.ranges import describe, expand
from climlife.scenarios import LAST_CLIMATE_YEAR


def build_histograms(
    observed: pd.Series,
    projections: xr.DataArray,
    scenarios: Sequence[str],
    reference_years: Sequence[int],
    bin_width: float,
) -> xr.Dataset:
    """Histograms from the first reference year to 2100: by delta change from monthly means, or from daily output."""
    reference_days = observed_days(observed, projections, reference_years)
    runs = spliced_runs(projections, scenarios, reference_years)
    years = np.arange(reference_years[0], LAST_CLIMATE_YEAR + 1)
    if "day" in runs.dims:
        settings = DailySettings.of(projections)
        adjusted = adjusted_runs(runs, reference_days, settings, reference_years)
        days = (model for scenario in adjusted for model in model_days(scenario, years))
        evidence, evidence_coords = comparison(runs, adjusted, reference_days, years)
        method = "adjusted already" if settings.adjusted else "bias adjustment"
    else:
        days = (model for scenario in runs for model in shifted_days(reference_days, scenario, years))
        evidence, evidence_coords, method = {}, {}, "delta change"
        note(
            "Future temperatures are observed days shifted by each climate model's monthly warming (delta change). "
            "Day-to-day variability stays as observed, and regional means blur local warming."
        )
    record = float(observed.min()), float(observed.max())
    summaries = [_summarise(day_years - years[0], temperatures, bin_width, record) for day_years, temperatures in days]
    observed_bins = bin_numbers(reference_days.to_numpy(), bin_width)
    lowest = min(observed_bins.min(), *(first for first, _, _ in summaries))
    end = max(observed_bins.max() + 1, *(first + share.shape[1] for first, share, _ in summaries))
    shares = np.zeros((len(summaries), len(years), end - lowest))
    for padded, (first, share, _) in zip(shares, summaries, strict=True):
        padded[:, first - lowest : first - lowest + share.shape[1]] = share

    dims, shape = ("scenario", "gcm", "year"), (len(scenarios), runs.sizes["gcm"], len(years))
    annual = {name: (dims, np.reshape([stats[name] for _, _, stats in summaries], shape)) for name in summaries[0][2]}
    observed_share = np.bincount(observed_bins - lowest, minlength=end - lowest) / len(observed_bins)
    return labelled(
        {
            "share": ((*dims, "temperature"), shares.reshape(*shape, -1)),
            "observed_share": (["temperature"], observed_share),
            **annual,
            **evidence,
        },
        {
            "scenario": scenarios,
            "gcm": runs.gcm.values,
            "year": years,
            "temperature": np.round(np.arange(lowest, end) * float(bin_width), 10),
            **evidence_coords,
        },
        reference_years=describe(reference_years),
        bin_width=float(bin_width),
        method=method,
        observed_years=describe(reference_days.index.year),
        observed_mean=float(reference_days.mean()),
        coldest_observed=record[0],
        hottest_observed=record[1],
    )


def bin_numbers(temperatures: Floats, bin_width: float) -> Integers:
    """Bins are centred on multiples of the width; an edge belongs to the bin above."""
    # Rounding keeps 0.35 / 0.1, or a value that came from kelvin, on its side of an edge.
    return np.floor(np.round(temperatures / bin_width + 0.5, 9)).astype(np.int64)


def is_reference_year(histograms: xr.Dataset) -> np.ndarray:
    reference_years = expand(histograms.attrs["reference_years"])
    if not np.array_equal(histograms.year.values, np.arange(reference_years[0], LAST_CLIMATE_YEAR + 1)):
        raise ClimlifeError("The histograms lack some of their years. Pass them whole, and select from the result.")
    return np.isin(histograms.year.values, reference_years)


def _summarise(
    year_offsets: Integers, temperatures: Floats, bin_width: float, record: tuple[float, float]
) -> tuple[int, Floats, dict[str, Floats]]:
    """One run's lowest bin, its shares by (year, bin) from there, and its annual statistics."""
    days = np.bincount(year_offsets)
    bins = bin_numbers(temperatures, bin_width)
    first, count = int(bins.min()), int(np.ptp(bins)) + 1
    counts = np.bincount(year_offsets * count + bins - first, minlength=len(days) * count)
    daily = {
        "mean_temperature": temperatures,
        "colder_than_observed": temperatures < record[0],
        "hotter_than_observed": temperatures > record[1],
    }
    statistics: dict[str, Floats] = {name: np.bincount(year_offsets, values) / days for name, values in daily.items()}
    return first, counts.reshape(-1, count) / days[:, None], statistics
