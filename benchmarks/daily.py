"""Daily model output, all synthetic: its bias adjustment, and the reading of grids."""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import yaml

import climlife
from benchmarks.measure import cpu_seconds, show, wall_and_peak
from climlife.climate.bias import BiasAdjustment, complete_windows
from climlife.sources.synthetic import write_inputs

MODELS = 18
RUNS = {"historical": (1990, 2014), **dict.fromkeys(("ssp126", "ssp245", "ssp370", "ssp585"), (2015, 2100))}


def write_grid(path: Path, years: tuple[int, int], side: int, step: float, **attrs: str) -> None:
    generator = np.random.default_rng(list(path.name.encode()))
    with netCDF4.Dataset(path, "w") as dataset:
        days = np.arange(365 * (years[1] - years[0] + 1))
        offsets = step * (np.arange(side) - side // 2)
        for name, points in {"time": days, "lat": 44 + offsets, "lon": 26 + offsets}.items():
            dataset.createDimension(name, len(points))
            dataset.createVariable(name, "f8", (name,))[:] = points
        dataset["time"].setncatts({"units": f"days since {years[0]}-01-01", "calendar": "noleap"})
        dataset.setncatts(attrs)
        tas = dataset.createVariable("tas", "f4", ("time", "lat", "lon"))
        tas.units = "K"
        for year in np.split(days, len(days) // 365):
            series = 286 - 11 * np.cos(2 * np.pi * year / 365) + 1e-4 * year + generator.normal(0, 3, 365)
            tas[year[0] : year[-1] + 1] = np.broadcast_to(series[:, None, None], (365, side, side))


def plain_adjustment(observed: pd.Series, run: pd.Series, windows: list[list[int]]) -> pd.Series:
    """The steps of docs/method.md in ordinary pandas and NumPy. `run` is indexed by (year, month, day)."""

    def detrended(values: pd.Series, years: np.ndarray) -> pd.Series:
        return values - np.polyfit(years, values, 1)[0] * (years - years.mean())

    parts = []
    for month, days in run.groupby("month"):
        years, seen = days.index.get_level_values("year").to_numpy(), observed[observed.index.month == month]
        seen = detrended(seen, seen.index.year.to_numpy())
        shares, past = seen.rank(method="max", pct=True), detrended(days[years < 2020], years[years < 2020])
        for inside in (np.isin(years, window) for window in windows):
            future = detrended(days[inside], years[inside])
            target = seen + np.quantile(future, shares) - np.quantile(past, shares)
            parts.append(target.mean() + target.std() * (future - future.mean()) / future.std() + days[inside] - future)
    return pd.concat(parts).sort_index()


def daily_output(folder: Path) -> None:
    files = {role: str(path) for role, path in write_inputs(folder).items()}
    for model in range(MODELS):
        for experiment, years in RUNS.items():
            write_grid(
                folder / f"run_{model}_{experiment}.nc",
                years,
                5,
                1.5,
                source_id=f"synthetic-{model}",
                experiment_id=experiment,
            )
    observed = climlife.read_observed(files["observed"])
    projections = climlife.read_projections(str(folder / "run_*.nc"), lon=26, lat=44)
    run = projections.sel(experiment="historical").fillna(projections.sel(experiment="ssp585"))[0]
    windows, days = complete_windows([], range(1990, 2020), 1990), run.to_series().dropna()
    adjusting, plain = cpu_seconds(
        lambda: climlife.temperature_histograms(observed, projections),
        lambda: plain_adjustment(observed, days, windows),
    )
    plain *= 4 * MODELS
    ours = BiasAdjustment(observed).adjust(run.values, run.year.values, windows)
    np.testing.assert_allclose(ours[np.isfinite(ours)], plain_adjustment(observed, days, windows), atol=1e-8)

    print(f"Daily output (synthetic): {MODELS} models, 4 scenarios, 1990-2100")
    show("bias adjustment and histograms", f"{adjusting:.1f} s CPU")
    show("plain pandas, the adjustment alone, scaled up from one run", f"{plain:.1f} s CPU")
    inputs = {"observed": files["observed"], "projections": "run_*.nc", "baseline": files["baseline"]}
    inputs_with_curves = {**inputs, "curves": {role: files[role] for role in ("coefs", "vcov")}}
    (folder / "study.yaml").write_text(
        yaml.safe_dump({"cities": [{"name": "x", "lon": 26, "lat": 44}], "inputs": inputs_with_curves})
    )
    command = [sys.executable, "-m", "climlife", "run", folder / "study.yaml", "cities/x/histograms.nc"]
    show(
        "the workflow, from 90 grids to histograms.nc", wall_and_peak([*command, "--out", folder / "out", "--cores", 2])
    )

    write_grid(large := folder / "large.nc", (1990, 2019), 190, 0.1)
    print(f"One cell of a grid of {large.stat().st_size >> 20} MiB (synthetic)")
    for label, code in {
        "climlife": "import climlife; climlife.read_observed(sys.argv[1], lon=26, lat=44)",
        "xarray, loading it whole": "import xarray; xarray.load_dataset(sys.argv[1]).tas.sel(lon=26, lat=44)",
    }.items():
        show(label, wall_and_peak([sys.executable, "-c", f"import sys; {code}", large]))
