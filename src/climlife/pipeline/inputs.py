"""The stages that read and check a city's inputs. `climlife check` runs the same ones."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from pydantic import BaseModel

from climlife.climate.ensemble import spliced_runs
from climlife.climate.observed import whole_years
from climlife.climate.regions import in_region
from climlife.errors import note
from climlife.formats.atomic import read_json
from climlife.labelled import labelled
from climlife.ranges import describe

Spec = TypeVar("Spec", bound=BaseModel)


def opened(kind: type[Spec], planned: Mapping[str, Any], origins: list[dict[str, Any]]) -> Spec:
    """The input that `Plan.input` describes, with a source's files filled in. Adds to `origins`."""
    keys = dict(planned["spec"])
    files = [{"path": path, "sha256": digest} for path, digest in planned["digests"].items()]
    origin: dict[str, Any] = {"input": planned["name"], "origin": "the study's own file", "files": files}
    if planned["receipt"]:
        receipt = read_json(planned["receipt"])
        keys |= {key: value for key, value in receipt["settings"][planned["name"]].items() if not keys.get(key)}
        origin |= receipt["origin"]
    origins.append(origin)
    return kind.model_construct(**keys)


def observed_dataset(series: pd.Series) -> xr.Dataset:
    return labelled({"tmean": (["date"], series.to_numpy())}, {"date": series.index})


def city_projections(projections: xr.DataArray, place: Mapping[str, Any]) -> xr.DataArray:
    return in_region(projections, place["climate_region"], place["lon"], place["lat"])


def check_climate(
    observed: pd.Series, projections: xr.DataArray, scenarios: Sequence[str], reference_years: Sequence[int]
) -> None:
    whole_years(observed, reference_years)
    runs = spliced_runs(projections, scenarios, reference_years)
    note(
        f"The ensemble has {runs.sizes['gcm']} climate models. The multiplier averages 1 over "
        f"{describe(reference_years)}: this should be the period on which the baseline was calibrated, or warming "
        "already in it is counted twice."
    )
