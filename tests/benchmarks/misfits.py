"""Count how often the check of the life distribution cautions, on true and on wrong models.

Usage: python tests/benchmarks/misfits.py [tests for each design] [first seed]
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import bayes_alt as alt
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.checks.fit_of_distribution import distribution

HEAT = alt.Arrhenius("T", use=85, unit="C")
LIVES = {
    "Weibull": lambda rng, n: rng.weibull(1.5, n),
    "levelling off": lambda rng, n: np.where(rng.random(n) < 0.4, 0.3 * rng.weibull(1.5, n), 1e9),
    "two humps": lambda rng, n: np.where(rng.random(n) < 0.3, 0.1, 1.0) * rng.weibull(3, n),
    "late start": lambda rng, n: 0.4 + 0.6 * rng.weibull(1.2, n),
}
WORDS = {
    "level off": "levelling off",
    "two humps": "two humps",
    "too early": "two humps",
    "start late": "late start",
}
READOUTS = np.array([0, 50, 100, 200, 350, 500, 750, 1000, 1500])
# Units at each temperature, and how the test ends.
DESIGNS = {
    "30 units, complete": ({85: 30}, None),
    "100 units, type I": ({85: 100}, 1500),
    "3 x 10, type I": ({85: 10, 100: 10, 115: 10}, 1500),
    "3 x 30, type I": ({85: 30, 100: 30, 115: 30}, 1500),
    "3 x 30, type II": ({85: 30, 100: 30, 115: 30}, "failures"),
    "200 units, 8 readouts": ({85: 200}, "readouts"),
    "3 x 50, 8 readouts": ({85: 50, 100: 50, 115: 50}, "readouts"),
}


def simulated(life, units, end, rng):
    temp = np.repeat(list(units), list(units.values()))
    factor = np.exp(0.5 / 8.617e-5 * (1 / (temp + 273.15) - 1 / 358.15))
    time = 1000 * factor * life(rng, len(temp))
    if end == "readouts":
        after = np.searchsorted(READOUTS, time)
        return {
            "lower": READOUTS[after - 1],
            "upper": np.append(READOUTS, np.inf)[after],
            "T": temp,
        }
    if end == "failures":
        end = pd.Series(time).groupby(temp).transform(lambda t: np.sort(t)[19]).to_numpy()
    end = np.inf if end is None else end
    return {"time": np.minimum(time, end), "event": (time <= end).astype(int), "T": temp}


def run(name, units, end, seeds):
    model = alt.Model(alt.Weibull(), *[HEAT] * (len(units) > 1))
    found, longest = Counter(), 0.0
    for seed in seeds:
        table = simulated(LIVES[name], units, end, np.random.default_rng(seed))
        estimates = result_of(alt.fit(model, table)).estimates
        began = time.perf_counter()
        verdict = distribution(estimates)
        longest = max(longest, time.perf_counter() - began)
        found[verdict.verdict] += 1
        found["named"] += any(w in verdict.detail and k == name for w, k in WORDS.items())
    tested = found["ok"] + found["caution"]
    named = f", {found['named'] / max(found['caution'], 1):.0%} named" * (name != "Weibull")
    return f"{found['caution'] / tested:.1%} of {tested}{named}, at most {longest:.2f} s"


if __name__ == "__main__":
    size, first = (int(word) for word in [*sys.argv[1:], *["1000", "0"][len(sys.argv) - 1 :]])
    warnings.simplefilter("ignore", alt.AltWarning)
    for design, (units, end) in DESIGNS.items():
        for name in LIVES:
            if name != "levelling off" or end not in (None, "failures"):
                seeds = range(first, first + (size if name == "Weibull" else size // 5))
                print(f"{design}; {name}: {run(name, units, end, seeds)}", flush=True)
