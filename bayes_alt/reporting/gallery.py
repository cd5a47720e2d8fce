"""The report's plots, drawn without pyplot."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayes_alt.data.life_data import time_unit_of
from bayes_alt.data.profile import Profile
from bayes_alt.reporting import canvas, conditions, labels, predictive
from bayes_alt.reporting.ageing import ages_of, plot_hazard, plot_reliability
from bayes_alt.reporting.batches import plot_batches
from bayes_alt.reporting.headline import Question
from bayes_alt.reporting.life_stress import plot_life_stress
from bayes_alt.reporting.markup import picture
from bayes_alt.reporting.probability import plot_probability
from bayes_alt.reporting.residuals import plot_residuals
from bayes_alt.reporting.steps import plot_profile
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.fits import Fit

MIDDLE = (canvas.SIZE[0], 3.9)
LOW = (canvas.SIZE[0], 3.1)


def _figure(size: tuple[float, float] = MIDDLE) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


class Gallery:
    """The plots of one fit. Their bands are two-sided, and of a kind that is quick to draw."""

    def __init__(self, fit: Fit, question: Question, interval: str) -> None:
        self._fit = fit
        self._question = question
        self._result = result_of(fit)
        self._steady = None if isinstance(question.at, Profile) else question.at
        self._band: dict[str, Any] = dict(vars(question.level))
        # A profile is nearly the calibrated band, which would take minutes.
        design = self._result.design
        is_plain = not (self._result.bound.is_stepped or design.batch or design.parts)
        is_cheap = is_plain and design.life.spread and len(fit.data) < 2000
        if interval in ("profile", "calibrated") and is_cheap:
            self._band["interval"] = "profile"

    def _picture(self, figure: Any, caption: str) -> str:
        """Give the axes of time their unit, if only the user knew it."""
        unit = self._question.unit
        if unit and not time_unit_of(self._fit.data):
            axes = (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis))
            for text in (*axes, *figure.texts):
                if (name := text.get_text()).startswith(("Time", "Equivalent time")):
                    text.set_text(labels.with_unit(name, canvas.plain(unit)))
                elif name.startswith("Hazard"):
                    text.set_text(canvas.plain(labels.hazard_axis(unit)))
        return picture(figure, caption)

    def probability(self) -> str:
        """Return the probability plot."""
        ax = plot_probability(self._fit, at=self._steady, **self._band, ax=_figure().add_subplot())
        shown = "Points are the data, and lines are the model."
        shown = shown if self._fit.data.failures else "No unit failed, so it has no points."
        return self._picture(ax.figure, f"Probability plot. {shown}")

    def life_and_stress(self) -> Iterator[str]:
        """Yield life against each stress, the stress over time, and the batches."""
        fit = self._fit
        result = self._result
        lines = list(dict.fromkeys([*self._question.shares[:1], 0.1, 0.5, 0.9]))
        at = self._steady
        at = at if isinstance(at, dict) and not any(map(np.ndim, at.values())) else None
        for stress in result.design.columns:
            ax = plot_life_stress(
                fit, stress=stress, quantiles=lines, at=at, **self._band, ax=_figure().add_subplot()
            )
            name = labels.stress_parts(fit.data, stress, result)[0]
            note = " A number beside a triangle counts the units still running." * bool(ax.texts)
            yield self._picture(ax.figure, f"Life against {name}.{note}")
        histories = result.bound.observations.histories
        if histories.steps > 1 and not (histories.timing and histories.timing.mixed.any()):
            ax = plot_profile(fit, ax=_figure(LOW).add_subplot())
            yield self._picture(ax.figure, "The stress over time, with the units' records on it.")
        if result.design.batch is not None:
            ax = plot_batches(fit, ci_prob=self._band["ci_prob"], ax=_figure(LOW).add_subplot())
            yield self._picture(ax.figure, "The tested batches.")

    def others(self, predicting: Fit) -> Iterator[str]:
        """Yield reliability and hazard against age, and the plots that check the model."""
        fit = self._fit
        at = self._question.at
        asked = self._question.ages
        result = self._result.for_question(at)
        ages = ages_of(result, conditions.asked(result, at), asked)
        ci_prob = self._question.level.ci_prob
        side = self._question.level.side
        # A lower limit on life is an upper limit on the hazard.
        opposite = {"lower": "upper", "upper": "lower"}.get(side, side)
        for plot, own_side, caption in (
            (plot_reliability, side, "Reliability: the chance that a unit is still running."),
            (plot_hazard, opposite, "Hazard: the failure rate of the units still running."),
        ):
            ax = _figure(LOW).add_subplot()
            plot(fit, at=at, times=ages, ci_prob=ci_prob, side=own_side, ax=ax)
            marks = [ax.axvline(age, color=canvas.GREY, linestyle=":") for age in asked]
            canvas.legend(ax, [(mark, "age asked about") for mark in marks[:1]])
            yield self._picture(ax.figure, caption)
        if fit.data.failures:
            ax = plot_residuals(fit, ax=_figure(LOW).add_subplot())
            yield self._picture(ax.figure, "Residuals of all units, beside the model's line.")
            yield self._picture(
                _repeats(predicting, self._band["ci_prob"]),
                "The observed survival, beside simulated repeats of the test.",
            )


def _repeats(fit: Fit, ci_prob: float) -> Any:
    """Draw the predictive check with a panel for each condition."""
    samples = predictive.chosen(result := result_of(fit).known)
    if len(samples) == 1:
        return predictive.plot_predictive(
            fit, ci_prob=ci_prob, ax=_figure(LOW).add_subplot()
        ).figure
    across = 2 if len(samples) in (2, 4) else 3
    down = -(-len(samples) // across)
    rng = np.random.default_rng(0)
    figure = _figure((canvas.SIZE[0], 0.9 + 1.9 * down))
    heading = conditions.heading(result)
    for i, sample in enumerate(samples):
        ax = canvas.axes(figure.add_subplot(down, across, i + 1))
        predictive.draw(ax, result, {i: sample}, ci_prob, rng)
        title = f"{heading} = {sample.name}" if heading else sample.name
        ax.set_title(canvas.plain(title, 100 // across), fontsize="small")
        ax.set(xlabel="", ylabel="")
        ax.tick_params(labelsize="small")
        if ax.get_xscale() == "linear":
            ax.locator_params(axis="x", nbins=12 // across)
    figure.supxlabel(labels.time_axis(fit.data), fontsize="medium")
    figure.supylabel("Share still running", fontsize="medium")
    entries = zip(*predictive.key(ci_prob), strict=True)
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return figure
