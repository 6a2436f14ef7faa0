"""Prints dlnmpy's CPU seconds for the standard daily fit. Runs in the peers' own environment."""

import sys
import time

import dlnmpy
import pandas as pd

days, fits = pd.read_csv(sys.argv[1], parse_dates=["date"]), []
days = days.assign(time=range(len(days)), dow=days.date.dt.day_name())
exposure = {"fun": "bs", "degree": 2, "knots": dlnmpy.percentile_knots(days.tmean, [10, 75, 90])}
lags = {"fun": "ns", "knots": dlnmpy.logknots(21, 3)}
for _ in range(3):
    started = time.process_time()
    dlnmpy.dlnm(
        days,
        outcome="deaths",
        exposure="tmean",
        lag=21,
        argvar=exposure,
        arglag=lags,
        time="time",
        df_per_year=8,
        dow="dow",
    )
    fits.append(time.process_time() - started)
print(min(fits))
