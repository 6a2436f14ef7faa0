"""The baseline: death rates by sex, year and completed age, extended and ready for a multiplier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import xarray as xr

from climlife.errors import ClimlifeError, note, warn
from climlife.labelled import Floats, Integers, held_index, labelled
from climlife.mortality.closure import Closure, extend_kannisto
from climlife.mortality.conversion import CERTAIN_DEATH, Conversion, fraction_lived, probability

AgeBasis = Literal["completed", "reached"]


@dataclass(frozen=True, eq=False)
class Baseline:
    """Central death rates by (sex, year, age). Without `years`, one table serves every year."""

    mx: Floats
    sexes: tuple[str, ...]
    years: Integers | None
    ages: Integers
    closure: Closure
    conversion: Conversion

    def rates(self, years: Integers, ages: Integers) -> Floats:
        """m by (sex, ...) at `years` and `ages`, broadcast together. The last year holds after it."""
        rows = np.zeros_like(years) if self.years is None else held_index(years, self.years)
        return self.mx[:, rows, ages - self.ages[0]]

    def probabilities(self, mx: Floats, ages: Integers, out: Floats | None = None) -> Floats:
        """q from adjusted rates by (age, ...). The table is closed here, after every adjustment."""
        lived = fraction_lived(ages).astype(mx.dtype).reshape(-1, *[1] * (mx.ndim - 1))
        qx = probability(mx, lived, self.conversion, out)
        if self.closure != "truncate":
            qx[ages == self.ages[-1]] = 1
        return qx

    def to_dataset(self) -> xr.Dataset:
        years = {} if self.years is None else {"year": self.years}
        return labelled(
            {"mx": (("sex", "year", "age"), self.mx)},
            {"sex": self.sexes, **years, "age": self.ages},
            closure=self.closure,
            conversion=self.conversion,
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        return cls(
            dataset.mx.values,
            tuple(map(str, dataset.sex.values)),
            dataset.year.values if "year" in dataset.coords else None,
            dataset.age.values,
            dataset.attrs["closure"],
            dataset.attrs["conversion"],
        )


def build_baseline(
    table: xr.DataArray,
    population: xr.DataArray | None,
    *,
    age_basis: AgeBasis,
    closure: Closure,
    closure_ages: Sequence[int],
    conversion: Conversion,
) -> Baseline:
    """From central rates by (sex, year, age); `year` has no coordinate if it is constant."""
    ages, sexes = table.age.values, tuple(map(str, table.sex.values))
    years = table.year.values if "year" in table.coords else None
    mx = table.values
    if years is None:
        note("The baseline is one table for all years, so it has no mortality improvement.")
    else:
        note(f"After {years[-1]}, the baseline stays at that year's rates.")
    if age_basis == "reached":
        mx = _to_completed_age(mx)
    if closure == "kannisto":
        mx = extend_kannisto(mx, ages, closure_ages, bool(table.attrs.get("last_age_is_open")))
        ages = np.arange(ages[0], ages[0] + mx.shape[-1])
    elif closure == "truncate":
        warn(
            f"`closure: truncate` pays nothing to those who outlive age {ages[-1]}, so assurances are too low "
            "and their changes mislead. Use it only to compare with work that does the same."
        )
    elif ages[-1] < 100 and (mx[..., -1] < CERTAIN_DEATH).any():
        warn(f"`closure: terminal` lets nobody outlive age {ages[-1]}, which understates annuities.")
    if population is not None:
        mx, sexes = _with_total(mx, sexes, years, ages, population)
    return Baseline(mx, sexes, years, ages, closure, conversion)


def _to_completed_age(mx: Floats) -> Floats:
    note("The baseline is by age reached in the year; m(x) and m(x + 1) are averaged to give completed age.")
    following = np.concatenate([mx[..., 1:], mx[..., -1:]], axis=-1)
    return np.where(following >= CERTAIN_DEATH, mx, (mx + following) / 2)


def _with_total(
    mx: Floats, sexes: tuple[str, ...], years: Integers | None, ages: Integers, population: xr.DataArray
) -> tuple[Floats, tuple[str, ...]]:
    if "total" in sexes:
        warn("The baseline already has the sex `total`, so the population weights are not used.")
        return mx, sexes
    for name, found in (("baseline", sexes), ("population", tuple(map(str, population.sex.values)))):
        if not {"female", "male"} <= set(found):
            raise ClimlifeError(
                f"Weighting by population needs both sexes, but the {name} has only {', '.join(found)}. "
                "Supply both, or leave `population` out."
            )
    if "year" in population.coords and years is not None:
        rows = held_index(years, population.year.values)
    else:
        rows = np.array([population.sizes["year"] - 1])
    weights = _held_where_empty(population.sel(sex=list(sexes)).values[:, rows])
    weights = weights[..., held_index(ages, population.age.values)]
    # A sex whose table has ended has no survivors to weigh.
    alive = mx < CERTAIN_DEATH
    weights = np.where(alive.all(axis=0), weights, alive)
    total = np.divide((weights * mx).sum(axis=0), weights.sum(axis=0), out=mx.min(axis=0), where=alive.any(axis=0))
    note("The sex `total` is the closed rates weighted by population, whose first and last year and age are held.")
    return np.concatenate([mx, total[None]]), (*sexes, "total")


def _held_where_empty(population: Floats) -> Floats:
    """An age at which nobody is counted takes the weights of the nearest younger one with people."""
    counted = population.sum(axis=0) > 0
    if not counted.any(axis=-1).all():
        raise ClimlifeError("The population is zero at every age in some year, so it cannot weigh the sexes.")
    nearest = np.maximum.accumulate(np.where(counted, np.arange(counted.shape[-1]), -1), axis=-1)
    nearest = np.where(nearest < 0, counted.argmax(axis=-1)[:, None], nearest)
    return np.take_along_axis(population, nearest[None], axis=-1)
