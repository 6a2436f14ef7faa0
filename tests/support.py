"""Helpers that several test files use."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

from climlife.mortality.baseline import build_baseline

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("CLIMLIFE_TEST_DATA", ROOT.parent / "shared"))
LEVELS = {"none": {}, "half": {"heat": 0.5}, "by age": {"heat": {60: 0.9, 100: 0.3}, "cold": 0.2, "years": "2010-2080"}}


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def climlife(*arguments, cwd=None, ok=True, env=None):
    command = [sys.executable, "-m", "climlife", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    return done


def write_study(path, **keys):
    path.write_text(yaml.safe_dump(keys, sort_keys=False))
    return path


def file_inputs(folder):
    """The `inputs` of a study for the six tables in `folder`."""
    inputs = {name: str(folder / f"{name}.csv") for name in ("observed", "projections", "baseline", "population")}
    return inputs | {"curves": {name: str(folder / f"{name}.csv") for name in ("coefs", "vcov")}}


def stages_run(study, out, *arguments):
    """Run a study, and return the names of the rules that ran."""
    log = out / "logs" / "snakemake.log"
    before = len(log.read_text()) if log.exists() else 0
    climlife("run", study, "--out", out, *arguments)
    return set(re.findall(r"\(Rule: (\w+)\)", log.read_text()[before:])) - {"all"}


def baseline_from(mx, first_age=0, first_year=None, closure="kannisto", conversion="fraction", **options):
    """A baseline of one sex from rates by age, or by (year, age)."""
    mx = np.atleast_2d(mx)[None]
    coords = {"sex": ["total"], "age": first_age + np.arange(mx.shape[2])}
    if first_year:
        coords["year"] = first_year + np.arange(mx.shape[1])
    settings = {"age_basis": "completed", "closure_ages": range(80, 100), **options}
    table = xr.DataArray(mx, coords, ("sex", "year", "age"))
    return build_baseline(table, None, closure=closure, conversion=conversion, **settings)
