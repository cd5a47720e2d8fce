"""Measure how often the checks caution against a true model, in small simulated tests.

uv run tests/benchmarks/false_alarms.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayes_alt as alt

MODEL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
TRUTH = {"scale": 1000, "ratio": 1.2, "shape": 2}

if __name__ == "__main__":
    warnings.simplefilter("ignore", alt.AltWarning)
    seeds, shares = range(int(sys.argv[1]) if sys.argv[1:] else 300), {}
    for levels in (3, 8, 23):
        plan = alt.Plan({"level": np.arange(1, levels + 1)}, 4)
        fits = (alt.fit(MODEL, alt.simulate(MODEL, TRUTH, plan, random_seed=s)) for s in seeds)
        verdicts = pd.DataFrame([fit.check()["verdict"].iloc[:2] for fit in fits])
        shares[f"{levels} levels of 4 units"] = 100 * (verdicts == "caution").mean()
    print(pd.DataFrame(shares).round(1).to_string())
