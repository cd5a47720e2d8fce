"""Measure how often each 95% interval for B10 life at use conditions holds the true value.

All data are simulated. A run that is stopped resumes from the checkpoints in its output folder.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_alt as alt

LEVEL = alt.GeometricProcess("level")
OVEN = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
OVEN_TRUTH = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}

# The papers' models and true values, with fewer units than the papers mostly use.
DESIGNS = {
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
    "Nine failures": (OVEN, OVEN_TRUTH, alt.Plan({"temp_C": [85, 105, 125]}, 5, alt.TypeII(3))),
    "Type I": (OVEN, OVEN_TRUTH, alt.Plan({"temp_C": [85, 105, 125]}, 10, alt.TypeI(2400))),
}


def measure(name, seed, arguments):
    """Run one design. With the same seed, both studies see the same data."""
    model = DESIGNS[name][0]
    # A Lomax refit takes a hundred times as long as the others.
    refits = 200 if model.life == alt.MarshallOlkinLomax() else 1000
    methods = {
        "mle": {"intervals": ["log-wald", "profile", "bootstrap"], "draws": refits},
        "nuts": {"intervals": "eti"},
    }
    tables = []
    for method, options in methods.items():
        study = alt.study(
            *DESIGNS[name],
            **options,
            replications=arguments.replications,
            quantiles=[0.1],
            random_seed=seed,
            n_jobs=arguments.jobs,
            checkpoint=arguments.output / f"{name}, {method}, {arguments.replications}.npz",
        )
        b10, each = study.summary().loc["B10"], study.to_frame().query("quantity == 'B10'")
        table = b10[["coverage", "miss_low", "miss_high"]]
        table = 100 * table.assign(suspect=each.groupby("interval")["suspect"].mean())
        tables.append(table.assign(n=b10["n"], failures=study.tests["failures"].mean()))
    return pd.concat(tables)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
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
