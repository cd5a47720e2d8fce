"""Simulation-based calibration: a truth drawn from the prior ranks uniformly in its posterior.

    uv run tests/benchmarks/calibration.py [REPLICATIONS]

The truths come from SciPy, so the priors that PyMC samples are checked too.
"""

import sys
import warnings

import joblib
import numpy as np
from scipy import stats

import bayes_alt as alt

THIN, KEPT, BINS = 10, 99, 10
PRIORS = {
    "scale": (alt.Prior("LogNormal", mu=4, sigma=0.7), stats.lognorm(0.7, scale=np.exp(4))),
    "ratio": (alt.Prior("Gamma", alpha=16, beta=8), stats.gamma(16, scale=1 / 8)),
    "shape": (alt.Prior("Uniform", lower=0.7, upper=4), stats.uniform(0.7, 3.3)),
}
CASES = {
    "Weibull, constant stress, type II": (
        alt.Weibull(),
        alt.Plan({"level": [1, 2, 3]}, 6, alt.TypeII(4)),
    ),
    "Frechet, step stress, type I": (
        alt.Frechet(),
        alt.Plan(alt.Profile([0, 20, 30], {"level": [1, 2, 3]}), 20, alt.TypeI(36)),
    ),
}


def ranks(life, plan, seed):
    rng = np.random.default_rng(seed)
    model = alt.Model(
        life, alt.GeometricProcess("level"), priors={k: p for k, (p, _) in PRIORS.items()}
    )
    truth = {name: law.rvs(random_state=rng) for name, (_, law) in PRIORS.items()}
    data = alt.simulate(model, truth, plan, random_seed=rng)
    with warnings.catch_warnings(action="ignore", category=alt.AltWarning):  # Every run counts.
        post = alt.fit(
            model, data, "nuts", draws=THIN * KEPT, chains=1, random_seed=rng, progressbar=False
        )
    draws = {name: post.idata.posterior[name].values[0, ::THIN] for name in PRIORS}
    # A product of parameters also tests their dependence.
    for values in (draws, truth):
        values["scale at level 2"] = values["scale"] / values["ratio"] ** 2
    return {name: int((draws[name] < truth[name]).sum()) for name in draws}


if __name__ == "__main__":
    replications, p_values = int(sys.argv[1]) if len(sys.argv) > 1 else 1000, []
    for case, (life, plan) in CASES.items():
        runs = joblib.Parallel(2)(joblib.delayed(ranks)(life, plan, s) for s in range(replications))
        print(f"{case}: ranks in {BINS} bins, and the chi-square test of uniformity")
        for name in runs[0]:
            counts = np.bincount([run[name] * BINS // (KEPT + 1) for run in runs], minlength=BINS)
            p_values.append(stats.chisquare(counts).pvalue)
            print(f"  {name:17}{counts}  p = {p_values[-1]:.3f}", flush=True)
    if min(p_values) < 0.01 / len(p_values):
        sys.exit("The ranks are not uniform.")
