"""What a repeat of the test would show, beside what it did show."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt._types import Floats, Seed
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, join_words, require_seed
from bayes_alt.reporting import canvas, conditions, labels
from bayes_alt.reporting.conditions import Sample
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Quantiles, Reliability
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 120
DRAWS = 2000


def plot_predictive(
    fit: Answers,
    *,
    at: At = None,
    ci_prob: float = 0.95,
    random_seed: Seed = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the predictive survival curve over the Kaplan-Meier curve at each tested condition.

    The band holds the Kaplan-Meier curves of simulated repeats of the test, each with its own
    draw of the parameters. An observed curve that strays far outside it speaks against the model.
    For an MLE the draws are refits to reweighted data.

    Parameters
    ----------
    fit : MLEFit, NUTSFit or Bootstrap
        The result to draw.
    at : mapping, DataFrame or Profile, optional
        The tested conditions to show. The default is all of them, pooled if they are too many.
    ci_prob : float, default 0.95
        The share of the repeats that the band holds at each age.
    random_seed : int or Generator, default 0
        For the repeats.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the age and the share still running.
    """
    result = result_of(fit).known
    Level(ci_prob)
    shown = chosen(result, at)
    rng = require_seed(random_seed)
    ax = canvas.axes(ax)
    entries = draw(ax, result, dict(enumerate(shown)), ci_prob, rng)
    if at is None and conditions.is_crowded(result):
        ax.set_xlabel(
            canvas.plain(
                labels.time_axis(result.data, f"Equivalent time at {shown[0].history.label(0)}")
            )
        )
    canvas.legend(ax, [*entries, *key(ci_prob)], conditions.heading(result))
    return ax


def chosen(result: Result, at: At = None) -> list[Sample]:
    """Return the units at each condition in `at`, or at all of them."""
    if at is None:
        if not conditions.is_crowded(result):
            return conditions.samples(result)
        # At a middling stress, the fit's uncertainty is like that of the units themselves.
        tested = conditions.tested(result)
        order = np.argsort(Quantiles.of(result.design, tested, [0.5]).at(result.anchor))
        middle = tested.take(order[[len(order) // 2]])
        stress = dict(middle.stress)
        for relation in (r for r in result.design.relations if not r.categorical):
            stress[relation.column] = np.array([[float(f"{stress[relation.column].item():.4g}")]])
        return conditions.samples(result, Histories(middle.start, stress))
    wanted = questions.conditions(result.design, at)
    histories = result.bound.observations.histories
    number = {_steps(histories, i): i for i in range(len(histories))}
    for i in (i for i in range(len(wanted)) if _steps(wanted, i) not in number):
        raise ModelError(
            f"No unit was tested at {wanted.label(i)}, so there is nothing to compare. The tested "
            f"conditions are {join_words(repr(histories.label(j)) for j in number.values())}.",
            code="untested-level",
        )
    only = np.array([number[_steps(wanted, i)] for i in range(len(wanted))])
    return conditions.samples(result, only=only)


def _steps(histories: Histories, i: int) -> tuple[Any, ...]:
    real = np.isfinite(histories.start[i])
    stress = [histories.ramps.get(k, np.stack([v, v], -1)) for k, v in histories.stress.items()]
    return histories.period[i], *(tuple(v[i, real].ravel()) for v in (histories.start, *stress))


def draw(
    ax: "Axes", result: Result, samples: dict[int, Sample], ci_prob: float, rng: np.random.Generator
) -> canvas.Entries:
    """Draw samples, each in the style of its key, and return their entries for a legend."""
    unconstrained = result.plausible()
    unconstrained = unconstrained[np.linspace(0, len(unconstrained) - 1, DRAWS).astype(int)]
    seen = {i: np.append(s.lower, s.upper[s.upper < np.inf]) for i, s in samples.items()}
    every = np.concatenate(list(seen.values()))
    low, high = (every[every > 0].min(), every.max()) if every.any() else (1.0, 1.0)
    log = high > (10 if len(samples) > 1 else 100) * low and not result.bound.is_stepped
    if log:
        canvas.log_axis(ax, "x", [low / 2, high])
    else:
        canvas.linear_axis(ax, "x", 0.0, 1.03 * high)
    entries = []
    begin = ax.get_xlim()[0]
    lowest = 0.99
    for i, sample in samples.items():
        last = max(seen[i].max(), begin)
        ages = (np.geomspace if log else np.linspace)(begin, last, POINTS)
        asked = Reliability.of(result.design, sample.history, ages)
        survival = asked.natural(asked.at(unconstrained))
        tails = [(1 - ci_prob) / 2, (1 + ci_prob) / 2]
        band = np.quantile(_repeats(sample, ages, survival, rng), tails, axis=0)
        colour = canvas.line(i)["color"]
        ax.fill_between(ages, *band, **canvas.shade(colour, len(samples)))
        ax.plot(ages, survival.mean(axis=0), color=colour, linestyle="--", linewidth=1.2)
        jumps = sample.jumps()
        # Across an interval the estimate is unknown, and a slope stands in for the step.
        x = [begin, *np.column_stack([np.maximum(jumps.lower, begin), jumps.upper]).ravel(), last]
        y = 1 - np.repeat([jumps.first, *jumps.failed], 2)
        marked = [*range(2, len(x) - 1, 2 * (len(x) // 30 + 1)), len(x) - 1]
        style = canvas.dots(i, linestyle="-", linewidth=1.3, markevery=marked)
        entries.append((ax.plot(x, y, **style, zorder=3)[0], sample.name))
        lowest = min(lowest, y.min(), band.min(), survival.mean(axis=0).min())
    ax.set(
        ylim=canvas.limits([lowest, 1.0], 0.03),
        xlabel=labels.time_axis(result.data),
        ylabel="Share still running",
    )
    return entries


def key(ci_prob: float) -> canvas.Entries:
    """Return the legend's entries for what every condition has."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    return [
        (Line2D([], [], color=canvas.INK), "observed"),
        (Line2D([], [], color=canvas.INK, linestyle="--"), "predicted"),
        (Patch(**canvas.shade(canvas.INK)), f"{100 * ci_prob:g}% of repeated tests"),
    ]


def _repeats(sample: Sample, ages: Floats, survival: Floats, rng: np.random.Generator) -> Floats:
    """Simulate a Kaplan-Meier curve for each (draw, age) survival curve.

    Between two ages, the same share of the survivors is withdrawn as was in the real test.
    """
    running = np.isinf(sample.upper)
    cell = np.searchsorted(ages, np.where(running, sample.lower, sample.upper))
    ended, withdrawn = (
        np.bincount(cell, count, len(ages)) for count in (sample.count, sample.count * running)
    )
    entry = np.zeros(len(cell)) if sample.entry is None else sample.entry
    joining = np.bincount(np.minimum(np.searchsorted(ages, entry), cell), sample.count, len(ages))
    leaving = withdrawn / np.maximum(joining.cumsum() - ended.cumsum() + withdrawn, 1)
    before = np.column_stack([np.full(len(survival), 1 - sample.before), survival[:, :-1]])
    lasting = np.divide(survival, before, out=np.zeros_like(survival), where=before > 0).clip(0, 1)
    at_risk = np.zeros(len(survival), dtype=int)
    factors = np.ones_like(survival)
    for j in range(len(ages)):
        at_risk += int(joining[j])
        lasted = rng.binomial(at_risk, lasting[:, j])
        np.divide(lasted, at_risk, out=factors[:, j], where=at_risk > 0)
        at_risk = lasted - rng.binomial(lasted, leaving[j])
    return (1 - sample.before) * factors.cumprod(axis=1)
