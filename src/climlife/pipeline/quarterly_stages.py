"""The work that the stages of quarterly models share."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from climlife.pipeline.job import Job
from climlife.mortality.quarterly.tables import in_years, quarterly_tables
from climlife.valuation.quarterly_premiums import quarterly_premiums, risk_selection, tidy_table


def save_tables(job: Job, qx: xr.DataArray, fit: xr.Dataset) -> None:
    """The tables, premiums and risk selection of one annual table."""
    settings: Mapping[str, Any] = job.params.settings
    tables = quarterly_tables(in_years(qx, settings["table_years"], job.params.valuation_years), fit["index"])
    premiums = quarterly_premiums(tables, **settings["premiums"])
    job.save(tables.assign_attrs(too_thin=fit.attrs["too_thin"]))
    for name, values in (("premiums", premiums), ("selection", risk_selection(premiums))):
        job.save_table(tidy_table(values), name)
