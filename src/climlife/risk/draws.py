"""The random numbers of the Monte Carlo.

A path's numbers depend on the seed and the path's position alone. So cities, scenarios and adaptation levels
share them, more paths extend a run without changing it, and any block of paths can be drawn by itself.
"""

from collections.abc import Callable

import numpy as np

from climlife.labelled import Floats

# Paths that share one generator. Changing this changes every simulated number.
PATHS_PER_STREAM = 500
_CURVES, _WEATHER = range(2)


def curve_normals(seed: int, paths: range, size: int) -> Floats:
    """Standard normal vectors by (path, size)."""
    return _by_stream(
        seed, _CURVES, paths, lambda bits: np.random.Generator(bits).standard_normal((size, PATHS_PER_STREAM))
    )


def weather_uniforms(seed: int, paths: range, years: range) -> Floats:
    """Uniform numbers by (path, year), tied to the calendar year."""

    def draw(bits: np.random.PCG64) -> Floats:
        bits.advance(years[0] * PATHS_PER_STREAM)
        return np.random.Generator(bits).random((len(years), PATHS_PER_STREAM))

    return _by_stream(seed, _WEATHER, paths, draw)


def _by_stream(seed: int, source: int, paths: range, draw: Callable[[np.random.PCG64], Floats]) -> Floats:
    first, offset = divmod(paths[0], PATHS_PER_STREAM)
    streams = range(first, paths[-1] // PATHS_PER_STREAM + 1)
    seeds = (np.random.SeedSequence(seed, spawn_key=(source, stream)) for stream in streams)
    return np.hstack([draw(np.random.PCG64(each)) for each in seeds]).T[offset : offset + len(paths)]
