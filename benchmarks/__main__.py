"""python -m benchmarks: every speed and memory figure, each beside its peer or baseline."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

from benchmarks.cities import many_cities
from benchmarks.daily import daily_output
from benchmarks.dlnm import daily_model
from benchmarks.models import mortality_models
from benchmarks.monte_carlo import one_city
from benchmarks.papers import all_papers
from benchmarks.portfolio import portfolios
from benchmarks.quarterly import quarterly_records
from benchmarks.weekly import weekly_models
from climlife import ClimlifeWarning


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="by default all")
    parser.add_argument("--study", type=Path, help="a study of one city, in place of the synthetic one")
    parser.add_argument("--cities", type=Path, help="a study of many cities, in place of the largest synthetic one")
    parser.add_argument("--data", type=Path, help="the papers' data, in place of downloads")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[Path], None]] = {
        "city": lambda folder: one_city(folder, arguments.study),
        "cities": lambda folder: many_cities(folder, arguments.cities),
        "models": mortality_models,
        "grids": daily_output,
        "portfolio": portfolios,
        "dlnm": daily_model,
        "weekly": weekly_models,
        "quarterly": quarterly_records,
        "papers": lambda folder: all_papers(folder, arguments.data),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {min(unknown)}; choose from {', '.join(parts)}")

    warnings.simplefilter("ignore", ClimlifeWarning)
    for part in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as name:
            parts[part](Path(name))


if __name__ == "__main__":
    main()
