"""Monte Carlo intervals of present values."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from climlife.errors import warn
from climlife.labelled import Floats
from climlife.mortality.baseline import Baseline
from climlife.risk.paths import MultiplierPaths
from climlife.scenarios import BASE
from climlife.valuation.summaries import RunningSummary
from climlife.valuation.values import (
    PRODUCTS,
    Cohort,
    Valuation,
    check_cohorts,
    keyed_table,
    relative_change,
    whole_life_values,
)

FEWEST_RELIABLE_PATHS = 200
_PATHS_PER_BLOCK = 125
_SUMMARY_BYTES = 250_000_000


def value_intervals(baseline: Baseline, climate: MultiplierPaths, valuation: Valuation, paths: int) -> pd.DataFrame:
    """Mean, standard deviation and limits of every value, and the limits of its change."""
    check_cohorts(baseline, valuation.ages, valuation.years, int(climate.years[0]))
    if paths < FEWEST_RELIABLE_PATHS:
        warn(f"With only {paths} paths, the limits of a 95 % interval are unreliable. Use 1,000 or more.")
    shape = (
        len(PRODUCTS),
        len(valuation.interest),
        1 + len(climate.scenarios),
        len(climate.levels),
        len(baseline.sexes),
    )
    # A long list of cohorts is valued in groups, so that memory does not grow with it.
    per_group = max(1, _SUMMARY_BYTES // (8 * int(np.prod(shape)) * RunningSummary.width(paths, _PATHS_PER_BLOCK)))
    cohorts, parts = valuation.cohorts, []
    for start in range(0, len(cohorts), per_group):
        group = cohorts[start : start + per_group]
        summary = RunningSummary((len(group), *shape), paths, _PATHS_PER_BLOCK)
        for values in simulated_values(baseline, climate, group, valuation.interest, paths):
            summary.add(values)
        parts.append(summary.result())
        del summary
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    # The base is the same on every path, so a path's change keeps the rank of its value.
    base = columns["mean"][:, :, :, :1]
    columns |= {f"change_{limit}": relative_change(columns[limit], base) for limit in ("lower", "upper")}
    return keyed_table(columns, valuation, [BASE, *climate.scenarios], climate.levels, baseline.sexes)


def simulated_values(
    baseline: Baseline, climate: MultiplierPaths, cohorts: Sequence[Cohort], interest: Sequence[float], paths: int
) -> Iterator[Floats]:
    """Blocks of values by (cohort, product, interest, scenario, adaptation, sex, path), `base` first."""
    diagonals = [cohort.diagonal(baseline) for cohort in cohorts]
    years, ages = np.hstack(diagonals)
    cells, cell_of_step = np.unique([years, climate.class_of_age[ages]], axis=1, return_inverse=True)
    cells_of_cohort = np.split(cell_of_step.ravel(), np.cumsum([len(ages) for _, ages in diagonals])[:-1])
    rates = [baseline.rates(*diagonal) for diagonal in diagonals]
    base = np.stack(
        [
            whole_life_values(baseline.probabilities(mx.T, ages), interest)
            for mx, (_, ages) in zip(rates, diagonals, strict=True)
        ]
    )
    for start in range(0, paths, _PATHS_PER_BLOCK):
        block = range(start, min(start + _PATHS_PER_BLOCK, paths))
        drawn = climate.draw(block, *cells)
        values = np.empty((*base.shape[:3], 1 + len(climate.scenarios), len(climate.levels), base.shape[3], len(block)))
        values[:, :, :, 0] = base[:, :, :, None, :, None]
        for cohort, (_, ages) in enumerate(diagonals):
            multipliers = drawn.multipliers(cells_of_cohort[cohort])
            for sex, mx in enumerate(rates[cohort]):
                qx = baseline.probabilities(multipliers * mx[:, None, None, None], ages)
                values[cohort, :, :, 1:, :, sex] = whole_life_values(qx, interest)
        yield values
