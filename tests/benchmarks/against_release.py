"""Time this checkout beside another, in turns, on the rows of the speed benchmark.

Usage: python tests/benchmarks/against_release.py OTHER_CHECKOUT [rounds] [TASK ...]
"""

import os
import sys

import numpy as np
import speed
from timed_ours import TEN_STEPS

import bayes_alt as alt


def rows():
    """Return each task, with its data and its repeats."""
    speed.OUTPUT.mkdir(parents=True, exist_ok=True)
    alt.datasets.motorettes().to_frame().to_csv(speed.OUTPUT / "motorettes.csv", index=False)
    small = speed.simulated("small", 200, alt.TypeII(35))
    readouts = alt.Inspections(np.geomspace(500, 9000, 8))
    lots = {"temp_C": [170, 200] * 10, "lot": sorted("ABCDEFGHIJ" * 2)}
    return [
        ("Weibull", small, 1000),
        ("Weibull", speed.simulated("intervals", 200, readouts), 1000),
        ("Weibull", speed.simulated("steps", 200, alt.TypeII(140), TEN_STEPS), 100),
        ("Lomax", speed.simulated("lomax", 200, None, life="Lomax"), 200),
        ("modes", speed.simulated("modes", 200, alt.TypeII(35), None, "modes"), 200),
        ("batches", speed.simulated("batches", 200, alt.TypeII(7), lots, "batches"), 100),
        ("profile", "motorettes", 100),
        ("bootstrap", "motorettes", 21),
        ("study", "motorettes", 3),
        ("nuts", "motorettes", 7),
    ]


def seconds(checkout, row):
    os.environ["PYTHONPATH"] = str(checkout)
    return speed.timed("ours", *row)["seconds"]


if __name__ == "__main__":
    other, *more = sys.argv[1:]
    rounds = int(more[0]) if more else 3
    for row in rows():
        if row[0] in (more[1:] or row):
            runs = [
                [seconds(c, row) for c in (speed.HERE.parents[1], other)] for _ in range(rounds)
            ]
            ours, theirs = map(min, zip(*runs, strict=True))
            print(
                f"{row[0]}, {row[1]}: {ours:.3g} s against {theirs:.3g} s, {ours / theirs:.2f} "
                "times",
                flush=True,
            )
