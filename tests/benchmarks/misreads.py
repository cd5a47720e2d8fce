"""Count the reader's false alarms on clean simulated tables, and the traps that it misses.

Usage: python tests/benchmarks/misreads.py [first seed]
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[1] / "data"))

import lab_tables
import numpy as np

CLEAN, EACH_TRAP = 5000, 500

first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
found = Counter()
for seed in range(first, first + CLEAN):
    _, codes = lab_tables.alarms(*lab_tables.clean_table(np.random.default_rng(seed)))
    found.update(codes[:1])
print(f"False alarms: {found.total()} of {CLEAN}", dict(found))
for make in lab_tables.TRAPS:
    seeds = range(first, first + EACH_TRAP)
    missed = [s for s in seeds if not lab_tables.is_noticed(make, np.random.default_rng(s))]
    print(f"{make.__name__}: missed {len(missed)} of {EACH_TRAP}", missed[:5])
