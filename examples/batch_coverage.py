"""Measure how often 95% intervals hold a new batch's B10 life, in simulated tests of 8 lots."""

import argparse

import pandas as pd

import bayes_alt as alt

VOLTS = alt.InversePower("volts", use=10)
PLAIN = alt.Model(alt.Weibull(), VOLTS)
MODEL = alt.Model(alt.Weibull(), VOLTS, alt.BatchEffect("lot"))
TRUTH = {"scale": 50_000, "exponent": 4, "shape": 2, "batch_sd": 0.7}
PLAN = alt.Plan({"volts": [15, 25] * 8, "lot": sorted([*range(8)] * 2)}, 5, alt.TypeI(15_000))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    arguments = parser.parse_args()
    options = {"replications": arguments.replications, "n_jobs": arguments.jobs, "random_seed": 0}
    options |= {"intervals": ["log-wald", "eti"], "chains": 2, "tune": 300, "draws": 800}
    tables = {
        name: alt.study(
            MODEL, TRUTH, PLAN, fitted=fitted, quantiles=[0.1], parameters=False, **options
        ).summary()
        for name, fitted in {"with batches": MODEL, "ignoring batches": PLAIN}.items()
    }
    print((100 * pd.concat(tables)[["coverage", "miss_low", "miss_high"]]).round(1))


if __name__ == "__main__":
    main()
