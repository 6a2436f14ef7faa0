"""Climate-adjusted life tables and present values. The names in `__all__` are the public API."""

from typing import TYPE_CHECKING, Any

from climlife.errors import ClimlifeError, ClimlifeWarning
from climlife.version import __version__

if TYPE_CHECKING:
    from climlife.api import (
        MortalityModel,
        climate_multipliers,
        life_table_intervals,
        life_tables,
        present_value_intervals,
        present_values,
        read_baseline,
        read_curves,
        read_observed,
        read_projections,
        temperature_histograms,
    )

__all__ = [
    "ClimlifeError",
    "ClimlifeWarning",
    "MortalityModel",
    "__version__",
    "climate_multipliers",
    "life_table_intervals",
    "life_tables",
    "present_value_intervals",
    "present_values",
    "read_baseline",
    "read_curves",
    "read_observed",
    "read_projections",
    "temperature_histograms",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command and the light stages do not import the scientific stack.
    if name in __all__:
        from climlife import api

        return getattr(api, name)
    raise AttributeError(f"module 'climlife' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
