"""python -m benchmarks [STUDY]: every speed and memory figure, each beside its baseline."""

import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.daily import daily_output
from benchmarks.models import mortality_models
from benchmarks.monte_carlo import kernel, synthetic_study, whole_study
from climlife import ClimlifeWarning

warnings.simplefilter("ignore", ClimlifeWarning)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    study = Path(sys.argv[1]) if sys.argv[1:] else synthetic_study(folder / "inputs")
    print(f"Study: {study.name if sys.argv[1:] else 'SYNTHETIC inputs of a real size'}")
    whole_study(study, folder / "out")
    kernel(study, folder / "out")
    mortality_models(folder)
    daily_output(folder / "daily")
