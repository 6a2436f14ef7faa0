"""Monte Carlo intervals of present values."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from climlife.errors import warn
from climlife.labelled import Floats
from climlife.mortality.baseline import Baseline
from climlife.mortality.random_baseline import BaselinePaths
from climlife.risk.paths import Climate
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


def value_intervals(baseline: Baseline, climate: Climate, valuation: Valuation, paths: int) -> pd.DataFrame:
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
    held = 8 * int(np.prod(shape)) * RunningSummary.width(paths, _PATHS_PER_BLOCK) * (1 + baseline.is_random)
    cohorts, per_group = valuation.cohorts, max(1, _SUMMARY_BYTES // held)
    groups = (cohorts[start : start + per_group] for start in range(0, len(cohorts), per_group))
    parts = [_summary(baseline, climate, group, valuation.interest, paths, (len(group), *shape)) for group in groups]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return keyed_table(columns, valuation, [BASE, *climate.scenarios], climate.levels, baseline.sexes)


def _summary(
    baseline: Baseline,
    climate: Climate,
    cohorts: Sequence[Cohort],
    interest: Sequence[float],
    paths: int,
    shape: tuple[int, ...],
) -> dict[str, Floats]:
    of_values = RunningSummary(shape, paths, _PATHS_PER_BLOCK)
    of_changes = RunningSummary(shape, paths, _PATHS_PER_BLOCK) if baseline.is_random else None
    for values in simulated_values(baseline, climate, cohorts, interest, paths):
        of_values.add(values)
        if of_changes:
            of_changes.add(relative_change(values, values[:, :, :, :1]))
    columns = of_values.result()
    # Against a base that is the same on every path, a path's change keeps the rank of its value.
    base = columns["mean"][:, :, :, :1]
    changes = (
        of_changes.result() if of_changes else {name: relative_change(each, base) for name, each in columns.items()}
    )
    return columns | {f"change_{limit}": changes[limit] for limit in ("lower", "upper")}


def simulated_values(
    baseline: Baseline, climate: Climate, cohorts: Sequence[Cohort], interest: Sequence[float], paths: int
) -> Iterator[Floats]:
    """Blocks of values by (cohort, product, interest, scenario, adaptation, sex, path), `base` first."""
    diagonals = [cohort.diagonal(baseline) for cohort in cohorts]
    years, ages = np.hstack(diagonals)
    cells, cell_of_step = np.unique([years, climate.class_of_age[ages]], axis=1, return_inverse=True)
    cuts = np.cumsum([len(ages) for _, ages in diagonals])[:-1]
    cells_of_cohort = np.split(cell_of_step.ravel(), cuts)
    mortality, span = BaselinePaths(baseline, climate.seed), np.arange(years.min(), years.max() + 1)
    shape = (
        len(cohorts),
        len(PRODUCTS),
        len(interest),
        1 + len(climate.scenarios),
        len(climate.levels),
        len(baseline.sexes),
    )

    def base_of(rates: list[Floats]) -> Floats:
        pairs = zip(rates, diagonals, strict=True)
        return np.stack([whole_life_values(baseline.probabilities(mx, ages), interest) for mx, (_, ages) in pairs])

    rates = np.split(baseline.rates(years, ages).T[..., None], cuts)
    base = base_of(rates)
    for start in range(0, paths, _PATHS_PER_BLOCK):
        block = range(start, min(start + _PATHS_PER_BLOCK, paths))
        if baseline.is_random:
            rates_at = mortality.draw(block, span)
            base = base_of(rates := [rates_at(*diagonal) for diagonal in diagonals])
        drawn, values = climate.draw(block, *cells), np.empty((*shape, len(block)))
        values[:, :, :, 0] = base[:, :, :, None]
        for cohort, (_, ages) in enumerate(diagonals if climate.scenarios else []):
            multipliers = drawn.multipliers(cells_of_cohort[cohort])
            for sex in range(len(baseline.sexes)):
                qx = baseline.probabilities(multipliers * rates[cohort][:, sex, None, None], ages)
                values[cohort, :, :, 1:, :, sex] = whole_life_values(qx, interest)
        yield values
