"""The figures of fitted models."""

import numpy as np
import xarray as xr

from climlife.report.drawing import INK, SCENARIO_COLOURS, Drawn, legend_above, panels
from climlife.report.headline import SEX_NAMES


def ungrouped_rates(fit: xr.Dataset) -> Drawn:
    sexes = np.atleast_1d(fit.sex.values)
    edges = np.append(fit.band.values, fit.band.values[-1] + fit.band_width.values[-1])
    figure, axes = panels(len(sexes), sharey=True)
    for sex, single, banded, axis in zip(
        sexes, np.atleast_2d(fit.mx), np.atleast_2d(fit.band_mx), axes[0], strict=True
    ):
        axis.stairs(
            np.where(banded > 0, banded, np.nan),
            edges,
            baseline=None,
            color=INK,
            linewidth=0.8,
            label="Observed, by band",
        )
        axis.plot(fit.age + 0.5, single, color=SCENARIO_COLOURS["rcp26"], label="Ungrouped")
        axis.set(title=SEX_NAMES[sex].capitalize(), xlabel="Age (years)", yscale="log")
        axis.yaxis.set_major_formatter("{x:g}")
    axes[0, 0].set_ylabel("Death rate (per year)")
    legend_above(figure)
    return (
        figure,
        "Ungrouped death rates",
        "Single ages by the penalised composite link model. Inside the last band they are mostly assumption.",
    )
