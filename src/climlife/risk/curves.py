"""Exposure-response curves by age group, and their interpolation to single ages."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from climlife.errors import ClimlifeError
from climlife.labelled import Floats, Integers
from climlife.risk.splines import Extrapolation, bspline_basis

DEGREE = 2
KNOT_PERCENTILES = (0, 10, 75, 90, 100)
MMT_PERCENTILES = (25, 99)
# An open group such as 85+ stands midway between its first age and this one.
OPEN_GROUP_END = 100
# Keeps the logarithm of the excess risk finite where there is none.
EXCESS_OFFSET = 0.001


class AgeGroup(NamedTuple):
    first: int
    last: int | None

    def __str__(self) -> str:
        return f"{self.first}+" if self.last is None else f"{self.first}-{self.last}"

    @property
    def central_age(self) -> float:
        end = max(OPEN_GROUP_END, self.first + 5) if self.last is None else self.last + 1
        return (self.first + end) / 2


@dataclass(frozen=True, eq=False)
class Curves:
    """One city's relative risk of death by daily mean temperature, for each age group."""

    groups: tuple[str, ...]
    central_ages: Floats
    youngest_age: int
    knots: Floats
    coef: Floats
    vcov: Floats
    mmt: Floats

    @classmethod
    def from_coefficients(cls, groups: list[AgeGroup], coef: Floats, vcov: Floats, temperatures: Floats) -> Self:
        """Curves on the basis of Masselot et al. (2023), whose knots are percentiles of `temperatures`."""
        knots = np.percentile(temperatures, KNOT_PERCENTILES)
        low, high = np.round(np.percentile(temperatures, MMT_PERCENTILES) * 10, 6)
        candidates = np.arange(np.ceil(low), np.floor(high) + 1) / 10
        if not (np.diff(knots) > 0).all() or not len(candidates):
            raise ClimlifeError(
                "The observed temperatures hardly vary, so the knots of the curves cannot be placed. "
                "Check that they are daily means."
            )
        mmt = candidates[(bspline_basis(candidates, knots, DEGREE, "clamp") @ coef.T).argmin(axis=0)]
        central_ages = np.array([group.central_age for group in groups])
        return cls(tuple(map(str, groups)), central_ages, groups[0].first, knots, coef, vcov, mmt)

    def relative_risk(self, temperatures: ArrayLike, extrapolation: Extrapolation = "linear") -> xr.DataArray:
        """RR by (age_group, temperature), against the minimum mortality temperature and at least 1."""
        temperatures = np.atleast_1d(np.asarray(temperatures, dtype=float))
        excess = group_excess(self.centred_basis(temperatures, extrapolation), self.coef)
        return xr.DataArray(1 + excess, {"age_group": list(self.groups), "temperature": temperatures})

    def centred_basis(self, temperatures: Floats, extrapolation: Extrapolation) -> Floats:
        """B(T) - B(T*) by (group, temperature, coefficient)."""
        at_minimum = bspline_basis(self.mmt, self.knots, DEGREE, extrapolation)
        return bspline_basis(temperatures, self.knots, DEGREE, extrapolation) - at_minimum[:, None]

    def age_weights(self, ages: Integers) -> Floats:
        """Linear interpolation between the groups, flat beyond the end ones, by (age, group)."""
        return np.stack([np.interp(ages, self.central_ages, unit) for unit in np.eye(len(self.groups))], axis=1)

    def drawn_coef(self, normals: Floats) -> Floats:
        """Coefficients by (path, group, coefficient), from one standard normal vector a path.

        The groups come from one regression, so they share the vector, through symmetric square roots.
        """
        variances, axes = np.linalg.eigh(self.vcov)
        roots = np.einsum("gik,gk,gjk->gij", axes, np.sqrt(np.maximum(variances, 0)), axes)
        return self.coef + np.einsum("gij,pj->pgi", roots, normals)

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {
                "central_ages": ("age_group", self.central_ages),
                "knots": ("knot", self.knots),
                "coef": (("age_group", "term"), self.coef),
                "vcov": (("age_group", "term", "other_term"), self.vcov),
                "mmt": ("age_group", self.mmt),
            },
            {"age_group": list(self.groups)},
            {"youngest_age": self.youngest_age},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        return cls(
            groups=tuple(map(str, dataset.age_group.values)),
            youngest_age=int(dataset.attrs["youngest_age"]),
            **{str(name): variable.values for name, variable in dataset.data_vars.items()},
        )


def group_excess(centred_basis: Floats, coef: Floats) -> Floats:
    """RR - 1 by (..., group, temperature). Values under 0 are noise in the tails, and become 0."""
    log_rr = (centred_basis @ coef[..., None])[..., 0]
    return np.expm1(np.maximum(log_rr, 0))


def single_age_excess(excess: Floats, age_weights: Floats) -> Floats:
    """RR - 1 by (..., age, temperature), interpolated between the groups on the log scale."""
    interpolated = age_weights @ np.log1p(excess / EXCESS_OFFSET)
    # Scaled so that no excess in the groups gives exactly none between them.
    np.exp(interpolated, out=interpolated)
    interpolated -= 1
    interpolated *= EXCESS_OFFSET
    return interpolated
