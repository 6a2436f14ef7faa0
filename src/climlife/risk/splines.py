"""The spline basis of the exposure-response curves."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from climlife.labelled import Floats

Extrapolation = Literal["linear", "clamp", "spline"]


def bspline_basis(x: ArrayLike, knots: Floats, degree: int, extrapolation: Extrapolation) -> Floats:
    """R's `bs()` without intercept, by (x, column). `knots` starts and ends with the boundary knots.

    Beyond those, `linear` follows the tangent, `clamp` holds the last value, and `spline` continues the
    polynomial.
    """
    from scipy.interpolate import BSpline  # slow to import, and most stages never get here

    x = np.asarray(x, dtype=float)
    padded = np.pad(knots, degree, mode="edge")
    spline = BSpline(padded, np.eye(len(padded) - degree - 1)[:, 1:], degree)
    if extrapolation == "spline":
        return spline(x)
    inside = np.clip(x, knots[0], knots[-1])
    if extrapolation == "clamp":
        return spline(inside)
    return spline(inside) + (x - inside)[..., None] * spline(inside, nu=1)
