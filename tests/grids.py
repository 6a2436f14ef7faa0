"""Synthetic NetCDF grids, laid out as the services deliver theirs."""

import json
import zipfile

import cftime
import netCDF4
import numpy as np


def write_grid(
    path, values, lon, lat, start="2001-01-01", hours=24, calendar="standard", name="tas", units="K", **attrs
):
    """`values` by (time, lat, lon), NaN over the sea. With `t2m`, the axes have the new CDS's names."""
    axes = ("time", "lat", "lon") if name != "t2m" else ("valid_time", "latitude", "longitude")
    times = attrs.pop("times", np.arange(len(values)) * hours)
    with netCDF4.Dataset(path, "w", format=attrs.pop("format", "NETCDF4")) as dataset:
        for axis, points in zip(axes, (times, lat, lon), strict=True):
            dataset.createDimension(axis, len(points))
            dataset.createVariable(axis, "f8", (axis,))[:] = points
        dataset[axes[0]].setncatts({"units": f"hours since {start}", "calendar": calendar})
        variable = dataset.createVariable(name, "f4", axes, fill_value=1e20)
        variable.units = units
        variable[:] = np.ma.masked_invalid(np.broadcast_to(values, (len(times), len(lat), len(lon))))
        dataset.setncatts(attrs)
    return path


def seasons(first_year, last_year, calendar="standard", seed=0, warming=0.0):
    """Daily kelvin by (time, 1, 1) for whole years."""
    start, end = (cftime.datetime(year, 1, 1, calendar=calendar) for year in (first_year, last_year + 1))
    years = first_year + np.linspace(0, last_year + 1 - first_year, (end - start).days, endpoint=False)
    noise = np.random.default_rng(seed).normal(0, 3, len(years))
    return (285.6 - 11.5 * np.cos(2 * np.pi * (years - 0.05)) + warming * (years - 2005) + noise)[:, None, None]


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def box_feature(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
