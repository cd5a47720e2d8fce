"""The report's plots, drawn without pyplot."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt.data.profile import Profile
from bayes_alt.reporting import canvas, conditions, forest, predictive
from bayes_alt.reporting.ageing import plot_hazard, plot_reliability
from bayes_alt.reporting.batches import plot_batches
from bayes_alt.reporting.life_stress import plot_life_stress
from bayes_alt.reporting.markup import picture
from bayes_alt.reporting.probability import plot_probability
from bayes_alt.reporting.residuals import plot_residuals
from bayes_alt.reporting.steps import plot_profile
from bayes_alt.results.answers import result_of
from bayes_alt.results.fits import Fit, NUTSFit
from bayes_alt.results.questions import At

LOW = (canvas.SIZE[0], 3.4)
# The rows of a forest plot that fit on a printed page.
MAX_ROWS = 42


def _figure(size: tuple[float, float] = canvas.SIZE) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def intervals(table: pd.DataFrame) -> str:
    """Return the forest plot of as many quantities as fit on a page."""
    rows = table.dropna(subset="estimate").groupby(level="quantity", sort=False).size()
    if not len(rows):
        return ""
    shown = rows.iloc[: max(((rows + 1).cumsum() <= MAX_ROWS).sum(), 1)]
    figure = _figure(forest.size(len(shown), shown.sum()))
    forest.plot_intervals(table, quantity=list(shown.index), ax=figure.add_subplot())
    caption = "The intervals compared. With many failures and weak priors, the kinds agree."
    if len(shown) < len(rows):
        caption += f" The plot shows the first {len(shown)} of the table's {len(rows)} quantities."
    return picture(figure, caption)


def of_model(fits: Mapping[str, Fit], at: At, shares: Any, ci_prob: float) -> Iterator[str]:
    """Yield the plots of named fits that share a model."""
    (lead_name, lead), *_ = fits.items()
    histories = result_of(lead).bound.observations.histories
    if histories.steps > 1 and not (histories.timing and histories.timing.mixed.any()):
        ax = plot_profile(lead, ax=_figure(LOW).add_subplot())
        yield picture(ax.figure, "The stress over time, with the failures on it.")
    steady = None if isinstance(at, Profile) else at
    for name, fit in fits.items():
        ax = plot_probability(fit, at=steady, ci_prob=ci_prob, ax=_figure().add_subplot())
        yield picture(
            ax.figure,
            f"Probability plot, {name}. If the model holds, each set of points follows its line.",
        )
        for stress in result_of(fit).regression.columns:
            lines = list(dict.fromkeys([*shares[:1], 0.1, 0.5, 0.9]))
            ax = _figure().add_subplot()
            plot_life_stress(fit, stress=stress, quantiles=lines, ci_prob=ci_prob, ax=ax)
            yield picture(
                ax.figure,
                f"Life against {stress}, {name}. A number beside a triangle counts its survivors.",
            )
        if result_of(fit).regression.batch is not None:
            ax = plot_batches(fit, ci_prob=ci_prob, ax=_figure(LOW).add_subplot())
            yield picture(ax.figure, f"The tested batches, {name}.")
    for plot, caption in (
        (plot_reliability, "Reliability: the chance that a unit is still running."),
        (plot_hazard, "Hazard: the failure rate of the units still running."),
    ):
        ax = _figure(LOW).add_subplot()
        # Bands for several conditions leave no room for a second fit's.
        for name in (
            fits
            if len(conditions.asked(result_of(lead).for_question(at), at)) == 1
            else [lead_name]
        ):
            ages = ax.lines[0].get_xdata() if ax.lines else None
            label = name.partition(", ")[2] if len(fits) > 1 else ""
            plot(fits[name], at=at, times=ages, ci_prob=ci_prob, label=label, ax=ax)
        yield picture(ax.figure, caption)
    ax = plot_residuals(lead, ax=_figure(LOW).add_subplot())
    yield picture(ax.figure, f"Residuals, {lead_name}. If the model holds, they follow the line.")
    name = next((name for name, fit in fits.items() if isinstance(fit, NUTSFit)), lead_name)
    yield picture(
        _repeats(fits[name], ci_prob),
        f"Predictive check, {name}. If the model holds, each observed curve stays mostly within "
        "the band of simulated repeats of the test.",
    )


def _repeats(fit: Fit, ci_prob: float) -> Any:
    """Draw the predictive check with a panel for each condition."""
    samples = predictive.chosen(result := result_of(fit).known)
    if len(samples) == 1:
        return predictive.plot_predictive(
            fit, ci_prob=ci_prob, ax=_figure(LOW).add_subplot()
        ).figure
    across = 2 if len(samples) in (2, 4) else 3
    down, rng = -(-len(samples) // across), np.random.default_rng(0)
    figure, heading = _figure((canvas.SIZE[0], 0.9 + 1.9 * down)), conditions.heading(result)
    for i, sample in enumerate(samples):
        ax = canvas.axes(figure.add_subplot(down, across, i + 1))
        predictive.draw(ax, result, {i: sample}, ci_prob, rng)
        title = f"{heading} = {sample.name}" if heading else sample.name
        ax.set_title(canvas.plain(title, 100 // across), fontsize="small")
        ax.set(xlabel="", ylabel="")
        ax.tick_params(labelsize="small")
        if ax.get_xscale() == "linear":
            ax.locator_params(axis="x", nbins=12 // across)
    figure.supxlabel("Time", fontsize="medium")
    figure.supylabel("Share still running", fontsize="medium")
    entries = zip(*predictive.key(ci_prob), strict=True)
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return figure
