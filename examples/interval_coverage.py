"""Measure how often each 95% interval for B10 life at use conditions holds the true value.

All data are simulated. A run that is stopped resumes from the checkpoints in its output folder.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_alt as alt

LEVEL = alt.GeometricProcess("level")
HEAT = alt.Arrhenius("temp_C", use=40, unit="C")
THREE = [85, 105, 125]


def oven(units, censoring, temperatures=THREE, life=None, **shape):
    """Make a test of a product with 0.7 eV and a scale of 250,000 hours at 40 C."""
    truth = {"scale": 250_000, "activation_energy": 0.7, **(shape or {"shape": 2})}
    stress = temperatures if isinstance(temperatures, alt.Profile) else {"temp_C": temperatures}
    return alt.Model(life or alt.Weibull(), HEAT), truth, alt.Plan(stress, units, censoring)


OVENS = {
    "3 x 10, 1500 h": oven(10, alt.TypeI(1500)),
    "Lognormal, 3 x 12, 1000 h": oven(12, alt.TypeI(1000), life=alt.Lognormal(), sigma=0.6),
    "3 x 77, 30 h": oven(77, alt.TypeI(30), shape=0.8),
    "2 x 6, type II": oven(6, alt.TypeII(3), [95, 125]),
    "Inspections, 3 x 15": oven(15, alt.Inspections([168, 500, 1000, 2000])),
    "Three steps, 20 units": oven(
        20, alt.TypeI(3600), alt.Profile([0, 2000, 3000], {"temp_C": THREE})
    ),
    "Log-logistic, 3 x 8, progressive": oven(
        8, alt.Progressive([2, 0, 0, 2]), life=alt.LogLogistic(), shape=3
    ),
    "3 x 5, type II": oven(5, alt.TypeII(3)),
    "3 x 10, 5000 h": oven(10, alt.TypeI(5000)),
    "3 x 10, 2500 h": oven(10, alt.TypeI(2500)),
    "32, 16 and 8, 1000 h": oven([32, 16, 8], alt.TypeI(1000), shape=1),
    "2 x 8, 2500 h": oven(8, alt.TypeI(2500), [105, 125], shape=3),
}
# The papers' models and true values, with fewer units than the papers mostly use.
PAPERS = {
    "Kalam": (
        alt.Model(alt.Frechet(), LEVEL),
        {"scale": 1.1, "ratio": 0.5, "shape": 1.4},
        alt.Plan({"level": [1, 2, 3, 4]}, 5, alt.TypeI([7, 14, 28, 56])),
    ),
    "Kamal": (
        alt.Model(alt.Weibull(), LEVEL),
        {"scale": 0.8, "ratio": 1.5, "shape": 2.5},
        alt.Plan({"level": [1, 2, 3, 4]}, 10, alt.TypeII(5)),
    ),
    "Shahab and Islam": (
        alt.Model(alt.MarshallOlkinLomax(), LEVEL, fixed={"shape": 0.9}),
        {"scale": 0.2, "ratio": 0.9, "tilt": 0.7},
        alt.Plan({"level": [1, 2]}, 20),
    ),
    "Ahmadini": (
        alt.Model(alt.Frechet(), alt.AccelerationFactor("accelerated")),
        {"scale": 1, "acceleration_factor": 1.2, "shape": 0.75},
        alt.Plan({"accelerated": [0, 1]}, [21, 9], alt.TypeI(3.953)),  # 70% of use units fail.
    ),
    "Mubarak": (
        alt.Model(alt.Frechet(), alt.PerLevel("step", use=1)),
        {"scale[1]": 2.5, "scale[2]": 2, "shape": 1.5},
        alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), 25, alt.TypeII(24)),
    ),
}
DESIGNS = OVENS | PAPERS


def measure(name, seed, arguments):
    """Run one design. With the same seed, both studies see the same data."""
    replications = arguments.replications // (2 if name in PAPERS else 1)
    intervals = ["log-wald", "profile", "calibrated", "bootstrap"]
    if DESIGNS[name][0].life == alt.MarshallOlkinLomax():
        intervals = intervals[:2]  # A Lomax refit takes a hundred times as long as the others.
    methods = {
        "mle": {"intervals": intervals, "draws": 399},
        "nuts": {"intervals": "eti", "chains": 2, "tune": 300, "draws": 800},
    }
    tables = []
    for method, options in methods.items():
        study = alt.study(
            *DESIGNS[name],
            **options,
            replications=replications,
            quantiles=[0.1],
            parameters=False,
            random_seed=seed,
            n_jobs=arguments.jobs,
            checkpoint=arguments.output / f"{name}, {method}, {replications}.npz",
        )
        b10 = study.summary().loc["B10"]
        table = 100 * b10[["coverage", "miss_low", "miss_high"]]
        tables.append(table.assign(n=b10["n"], failures=study.tests["failures"].mean()))
    return pd.concat(tables)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000, help="half for the papers")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    parser.add_argument("--output", type=Path, default=Path("output/coverage"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    tables = {}
    for seed, name in enumerate(DESIGNS):
        tables[name] = measure(name, seed, arguments)
        print(f"\n{name}, in percent\n{tables[name].round(1)}", flush=True)
    pd.concat(tables, names=["design"]).to_csv(arguments.output / "coverage.csv")


if __name__ == "__main__":
    main()
