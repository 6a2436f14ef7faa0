"""Prints pystmomo's CPU seconds for a Lee-Carter fit, and for 10,000 paths of 50 years. Runs in its own environment."""

import sys
import time

import numpy as np
import pystmomo

data, fits, simulations = np.load(sys.argv[1]), [], []
for _ in range(3):
    started = time.process_time()
    fit = pystmomo.lc().fit(data["deaths"].T, data["exposure"].T, ages=data["ages"], years=data["years"])
    fits.append(time.process_time() - started)
    started = time.process_time()
    pystmomo.simulate(fit, nsim=10_000, h=50, seed=1)
    simulations.append(time.process_time() - started)
print(min(fits), min(simulations))
