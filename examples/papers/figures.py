"""The papers' figures: errors or estimates against n, and densities, CDFs and hazards."""

import numpy as np
from matplotlib.figure import Figure

import bayes_alt as alt
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results.quantities import Hazard, Reliability
from bayes_alt.results.questions import conditions

from .settings import kalam, kamal, mubarak, shahab

TITLES = {
    "kalam": "Kalam et al.",
    "kamal": "Kamal",
    "shahab": "Shahab and Islam",
    "ahmadini": "Ahmadini et al.",
    "mubarak": "Mubarak",
}
PLOTTED = {"kalam": ("rmse", "RMSE"), "shahab": ("median", "median estimate")}


def against_n(paper, table):
    """Plot each parameter's error against n; on Shahab and Islam's ridge, its median estimate."""
    column, label = PLOTTED.get(paper, ("mse", "MSE"))
    panels = [(name, column, label) for name in table.index.unique("quantity")]
    if paper == "shahab":
        panels.append(("ratio", "loglik", "mean log-likelihood"))
    figure = Figure(figsize=(3.6 * len(panels), 3.8), layout="constrained")
    for axes, (name, column, label) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        rows = table.xs(name, level="quantity")
        for setting, part in rows.groupby("table", sort=False):
            axes.plot(part[column].droplevel("table"), marker="o", label=setting)
        axes.set(xlabel="n", ylabel=label, title="" if column == "loglik" else name)
        if column == "median":
            axes.axhline(rows["true"].iloc[0], color="grey", linestyle=":", label="true")
        elif column != "loglik":
            axes.set_ylim(bottom=0)
    figure.suptitle(f"{TITLES[paper]}, rerun on simulated data")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def life_curves(title, end, cases):
    """Plot the density, CDF and hazard of each (label, setting, parameters, stress)."""
    figure = Figure(figsize=(10.8, 3.8), layout="constrained")
    panels = figure.subplots(1, 3)
    times = np.linspace(0, end, 601)[1:]
    for label, setting, parameters, at in cases:
        survival, hazard = true_curves(setting, parameters, at, times)
        for axes, values in zip(panels, [hazard * survival, 1 - survival, hazard], strict=True):
            axes.plot(times, values, label=label)
    for axes, name in zip(panels, ["density", "CDF", "hazard"], strict=True):
        axes.set(xlabel="time", ylabel=name, xlim=(0, end), ylim=(0, None))
    figure.suptitle(title)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def true_curves(setting, parameters, at, times):
    """Return what a fit's ``reliability`` and ``hazard`` would, at known parameter values."""
    regression = Simulator(setting.model, setting.plan).regression
    curves = (
        kind.of(regression, conditions(regression, at), times) for kind in (Reliability, Hazard)
    )
    return [
        curve.natural(curve.at(regression.parameters.unconstrained(parameters))) for curve in curves
    ]


def curve_figures(worked_example):
    """Return the figures of each paper's life distribution, by name."""

    def levels(setting, column, values):
        return [(f"{column} = {v}", setting, setting.truth, {column: v}) for v in values]

    frechet, steps = kalam(4, 25), mubarak(95, 125)
    shapes = [
        (f"shape = {shape}", frechet, frechet.truth | {"scale": 2, "shape": shape}, None)
        for shape in (0.5, 1, 1.4, 2, 3)
    ]
    profiles = [
        (
            f"stress changes at {change}",
            steps,
            steps.truth,
            alt.Profile([0, change], {"step": [1, 2]}),
        )
        for change in (10, 3)
    ]
    cases = {
        "kalam": ("Frechet, scale 2", 8, shapes),
        "kamal": ("Weibull, geometric process", 1.2, levels(kamal(25, 50), "level", range(5))),
        "shahab": ("Marshall-Olkin Lomax", 1, levels(shahab(4, 20), "level", range(5))),
        "ahmadini": ("Frechet", 3, levels(worked_example, "accelerated", [0, 1])),
        "mubarak": ("Frechet, cumulative exposure", 15, profiles),
    }
    return {
        f"{paper}_curves": life_curves(f"{TITLES[paper]}: {title}", end, lines)
        for paper, (title, end, lines) in cases.items()
    }
