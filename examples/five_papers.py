"""Rerun the Monte Carlo studies of five papers at full size, and write their tables and figures.

    python examples/five_papers.py [FOLDER]

docs/papers.md sets the results beside the printed ones.
"""

import argparse
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import joblib
import pandas as pd
from papers import figures, tables
from papers.settings import SETTINGS, WORKED_EXAMPLE
from rich.console import Console
from rich.progress import track


def compute(settings, jobs):
    """Return every table, by name. The studies are many, so each worker takes whole ones."""
    tasks = [(tables.monte_carlo, setting) for setting in settings]
    tasks += [(tables.half_samples, setting) for setting in settings if setting.paper == "shahab"]
    tasks += [(tables.worked_example, WORKED_EXAMPLE)]
    # Starting with the slowest keeps all the workers busy to the end.
    order = sorted(
        tasks, key=lambda t: (t[1].paper == "shahab", sum(t[1].plan.units)), reverse=True
    )
    results = joblib.Parallel(n_jobs=jobs, batch_size=1, return_as="generator")(
        joblib.delayed(function)(setting) for function, setting in order
    )
    results = list(track(results, "Studies", total=len(tasks), console=Console(stderr=True)))
    parts = defaultdict(list)
    for task in tasks:
        for name, table in results[order.index(task)].items():
            parts[name].append(table)
    return {name: pd.concat(each) for name, each in parts.items()}


def write(folder, results):
    """Write each table as CSV, all of them as text, and each figure as PNG."""
    drawn, text = {}, []
    for name, table in sorted(results.items()):
        table.to_csv(folder / f"{name}.csv")
        text.append(f"{name}\n\n{table.to_string(float_format='{:.4g}'.format)}\n")
        paper, _, kind = name.partition("_")
        if kind == "estimates":
            drawn[f"{paper}_against_n"] = figures.against_n(paper, table)
    (folder / "tables.txt").write_text("\n".join(text), encoding="utf-8")
    drawn |= figures.curve_figures(WORKED_EXAMPLE)
    for name, figure in drawn.items():
        figure.savefig(folder / f"{name}.png", dpi=150)
    return len(drawn)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("five_papers_output"))
    parser.add_argument("--jobs", type=int, default=-1, help="workers; by default, one to a core")
    parser.add_argument("--paper", choices=figures.TITLES, action="append", help="only this one")
    parser.add_argument(
        "--replications", type=int, help="also sets the half-samples; for a quick look"
    )
    options = parser.parse_args(arguments)
    settings = [s for s in SETTINGS if s.paper in (options.paper or figures.TITLES)]
    if options.replications is not None:
        settings = [replace(s, replications=options.replications) for s in settings]

    began = time.monotonic()
    options.folder.mkdir(parents=True, exist_ok=True)
    results = compute(settings, options.jobs)
    drawn = write(options.folder, results)
    print(
        f"{len(settings)} studies, {sum(s.replications for s in settings):,} replications, "
        f"{time.monotonic() - began:.0f} s. Wrote {len(results)} tables and {drawn} figures to "
        f"{options.folder}; tables.txt has all the tables."
    )


if __name__ == "__main__":
    main()
