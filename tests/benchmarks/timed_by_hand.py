"""Time a hand-written, centred PyMC model for speed.py:  timed_by_hand.py TASK FILE REPEATS"""

import json
import sys
import time

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def sample(table, seed):
    x = 1 / (table["temp_C"].to_numpy() + 273.15)
    log_time, failed = np.log(table["time"].to_numpy()), table["event"].to_numpy()
    with pm.Model():
        location = pm.Normal("location", log_time.mean(), 10)
        slope = pm.Normal("slope", 0, 5)
        shape = pm.LogNormal("shape", 0.4, 1.5)
        z = shape * (log_time - location - slope * (x - x.mean()) / x.std())
        pm.Potential("likelihood", (failed * (pm.math.log(shape) + z) - pm.math.exp(z)).sum())
        return pm.sample(chains=4, cores=2, random_seed=seed, progressbar=False)


if __name__ == "__main__":
    table, seconds, rates = pd.read_csv(sys.argv[2]), [], []
    for seed in range(int(sys.argv[3])):
        began = time.perf_counter()
        trace = sample(table, seed)
        seconds.append(time.perf_counter() - began)
        rates.append(float(az.ess(trace).to_dataset().to_dataarray().min()) / seconds[-1])
    shape = float(trace.posterior["shape"].median())
    print(json.dumps({"seconds": np.median(seconds), "rate": np.median(rates), "value": shape}))
