"""Fit random small tests, and compare each answer with SciPy's from several starts.

    python tests/benchmarks/sweep.py [--tests 2000] [--first 0] [--wider]

A fit must have SciPy's log-likelihood and curvature, and SciPy must find nothing higher. A refusal
must be of a test without a maximum. The exit status is 1 if any test has a fault.
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from inference.random_cases import random_case, wider_case
from inference.verdicts import verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tests", type=int, default=2000, help="how many tests to simulate")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--wider", action="store_true", help="interactions, shapes and entry")
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    outcomes = Counter()
    for seed in range(arguments.first, arguments.first + arguments.tests):
        case = (wider_case if arguments.wider else random_case)(seed)
        try:
            outcome = verdict(case, seed, starts=6)
        except Exception as error:
            outcome = f"raised {error!r}"
        if outcome not in ("fitted", "refused"):
            print(f"seed {seed}: {outcome}: {case.model}", flush=True)
        outcomes[outcome] += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:6,}  {outcome}")
    return int(outcomes["fitted"] + outcomes["refused"] < arguments.tests)


if __name__ == "__main__":
    sys.exit(main())
