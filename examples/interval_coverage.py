"""Measure how often each 95% interval for B10 life at use conditions holds the true value.

All data are simulated. A run that is stopped resumes from the checkpoints in its output folder.
"""

import argparse
from pathlib import Path

import pandas as pd

import bayes_alt as alt

INTERVALS = ["log-wald", "profile", "bootstrap", "eti"]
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    parser.add_argument("--output", type=Path, default=Path("output/coverage"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    tables = {}
    for seed, (name, (model, truth, plan)) in enumerate(DESIGNS.items()):
        study = alt.study(
            model,
            truth,
            plan,
            replications=arguments.replications,
            intervals=INTERVALS,
            quantiles=[0.1],
            draws=1000,
            random_seed=seed,
            n_jobs=arguments.jobs,
            checkpoint=arguments.output / f"{name}, {arguments.replications}.checkpoint",
        )
        b10 = study.summary().xs("B10")
        tables[name] = (100 * b10[["coverage", "miss_low", "miss_high"]]).assign(n=b10["n"])
        print(
            f"\n{name}\n{tables[name].round(1)}\n{study.tests.mean().round(3).to_string()}",
            flush=True,
        )
        if len(study.missing):
            print(study.missing.to_string())
    pd.concat(tables, names=["design"]).to_csv(arguments.output / "coverage.csv")


if __name__ == "__main__":
    main()
