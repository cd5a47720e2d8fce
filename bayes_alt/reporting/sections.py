"""The report's text and tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.columns import show
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import EstimationError, warn
from bayes_alt.reporting import conditions, gallery
from bayes_alt.reporting.markup import items, number, table, tag
from bayes_alt.results.answers import Answers, result_of
from bayes_alt.results.comparison import ORDER
from bayes_alt.results.fits import Fit, MLEFit, NUTSFit
from bayes_alt.results.quantities import Quantiles, Reliability
from bayes_alt.results.questions import At, quantile_name, warn_if_one_cycle
from bayes_alt.results.storage import saving

MAX_ROWS, MAX_COLUMNS = 200, 10
# Past this many rows the bootstrap takes minutes.
MAX_BOOTSTRAP_ROWS = 5000
LIMITS = ["estimate", "lower", "upper"]
KINDS = {
    "wald": "the estimate plus or minus a multiple of its standard error",
    "log-wald": "the same on a log scale, which keeps the limits in range",
    "profile": "the values that a likelihood-ratio test accepts",
    "calibrated": "the same, with critical values from simulated repeats of the test",
    "exact": "from the known distribution of the failures, for any number of them",
    "bootstrap": "from refits to reweighted data",
    "eti": "the posterior with equal tails cut off",
    "hdi": "the posterior's shortest interval",
}

type Fits = Mapping[str, Fit]


@dataclass(frozen=True, eq=False)
class Question:
    """What the report is to answer."""

    shares: Floats
    ages: Floats
    at: At
    ci_prob: float

    def lives(self, fit: Answers, interval: str | None = None) -> pd.DataFrame:
        """Return each quantile and reliability, with its short name and its name in words."""
        result = result_of(fit).for_question(self.at)
        histories, rows = conditions.asked(result, self.at), []
        names = {
            Quantiles: [
                (quantile_name(p), f"{quantile_name(p)} life", f"by which {100 * p:g}% have failed")
                for p in self.shares
            ],
            Reliability: [(f"R({t:.10g})", f"Reliability to age {t:,.10g}", "") for t in self.ages],
        }
        for kind, values in ((Quantiles, self.shares), (Reliability, self.ages)):
            if not len(values):
                continue
            found = conditions.curve(result, kind, histories, values, interval, self.ci_prob)
            for i, j in np.ndindex(found.shape[1:]):
                short, words, meaning = names[kind][j]
                where = f" at {histories.label(i)}" if histories.stress else ""
                where += " in a new batch" * (result.regression.batch is not None)
                short += where if len(histories) > 1 else ""
                rows.append((short, words + where, meaning, *found[:, i, j]))
        quantiles = [row[3] for row in rows if row[2]]
        warn_if_one_cycle(self.at, [*self.ages, *quantiles])
        return pd.DataFrame(rows, columns=["quantity", "words", "meaning", *LIMITS])

    def headers(self) -> dict[str, str]:
        """Name the columns of limits."""
        return {side: f"{side} {100 * self.ci_prob:g}%" for side in LIMITS[1:]}


def answer(fits: Fits, question: Question) -> Iterator[str]:
    """Yield each fit's estimates of life, then its parameters."""
    for name, fit in fits.items():
        result = result_of(fit)
        lives, kind = question.lives(fit), conditions.band_name(result, None, question.ci_prob)
        yield tag("h3", name[0].upper() + name[1:])
        if len(lives) <= 3:
            for row in lives.itertuples():
                meaning = f", the age {row.meaning}," if row.meaning else ""
                estimate, lower, upper = map(number, (row.estimate, row.lower, row.upper))
                text = f"{row.words}{meaning} is {estimate} ({kind}: {lower} to {upper})."
                yield tag("p", text, "answer")
        else:
            shown = lives[["words", *LIMITS]].assign(interval=result.interval(None))
            yield table(shown.rename(columns={"words": "quantity", **question.headers()}))
        if hasattr(fit, "modes") and (question.at is not None or conditions.has_use(result)):
            shares = fit.mode_probability(
                [*question.ages, np.inf], question.at, ci_prob=question.ci_prob
            )
            yield tag("p", "The chance of having failed by each mode, by each age and in the end:")
            yield table(shares[LIMITS].rename(columns=question.headers()).reset_index())
        summary = fit.summary(ci_prob=question.ci_prob).reset_index()
        if len(summary):
            yield table(summary.rename(columns={"se": "standard error", **question.headers()}))
        yield tag("p", f"{fit.model!r}. {'. '.join(result.heading())}.", "note")
    yield tag("p", "Times are in the unit of the data.", "note")


def _compared(fits: Fits, question: Question, progressbar: bool) -> pd.DataFrame:
    """Return every kind of interval that fits of one model offer, as `compare_intervals` does.

    A kind that fails, or that would take too long, is left out with a warning.
    """
    parts: dict[str, pd.DataFrame] = {}
    for name, fit in fits.items():
        for kind in sorted(result_of(fit).for_question(question.at).INTERVALS, key=ORDER.index):
            if kind == "calibrated" and result_of(fit).regression.batch is not None:
                continue  # It would take minutes.
            if kind == "bootstrap" and len(fit.data) > MAX_BOOTSTRAP_ROWS:
                continue
            try:
                result: Answers = fit
                if kind == "bootstrap" and isinstance(fit, MLEFit):
                    # Refits that the fit has kept would not repeat their warnings.
                    result = fit.bootstrap(random_seed=0, progressbar=progressbar)
                lives = question.lives(result, kind).set_index("quantity")[LIMITS]
                summary = result.summary(interval=kind, ci_prob=question.ci_prob)[LIMITS]
            except EstimationError as error:
                warn(f"The report has no {kind} intervals for {name}. {error}")
                continue
            label = f"{kind} ({name})" if kind in parts else kind
            parts[label] = pd.concat([lives, summary]).astype(float)
    rows = pd.concat(parts, names=["interval", "quantity"]).swaplevel()
    order = pd.factorize(rows.index.get_level_values("quantity"))[0]
    return rows.iloc[np.argsort(order, kind="stable")]


def intervals(fits: Fits, question: Question, progressbar: bool) -> Iterator[str]:
    """Yield the comparison of the intervals for fits of one model."""
    rows = _compared(fits, question, progressbar)
    if not len(rows):
        yield tag("p", "Nothing was estimated.")
        return
    yield gallery.intervals(rows)
    flat = rows.reset_index().rename(columns=question.headers())
    yield table(flat)
    used = set(flat["interval"])
    text = "; ".join(f"{kind}: {about}" for kind, about in KINDS.items() if kind in used)
    yield tag("p", f"The kinds of interval are {text}.", "note")
    results = [result_of(fit) for fit in fits.values()]
    assumed = (r.assumption(kind) for r in results for kind in r.INTERVALS if kind in used)
    yield from (tag("p", text, "note") for text in dict.fromkeys(assumed) if text)
    if any(isinstance(f, MLEFit) and len(f.data) > MAX_BOOTSTRAP_ROWS for f in fits.values()):
        text = f"The bootstrap is left out, because it is slow past {MAX_BOOTSTRAP_ROWS:,} rows."
        yield tag("p", text, "note")


def warnings(fits: Fits, raised: list[str]) -> list[str]:
    """Return each warning once, with the fits that it belongs to."""
    found = []
    for message in dict.fromkeys([*(w for fit in fits.values() for w in fit.warnings), *raised]):
        names = [name for name, fit in fits.items() if message in fit.warnings]
        found.append(f"{message} ({'; '.join(names)})" if 0 < len(names) < len(fits) else message)
    return found


def checks(verdicts: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Yield each fit's checks."""
    for name, rows in verdicts.items():
        shown = rows.reset_index()[["check", "verdict", "p_value", "detail"]]
        yield tag("h3", name[0].upper() + name[1:])
        yield table(
            shown.rename(columns={"p_value": "p"}),
            lambda p: "" if np.isnan(p) else f"{p:.2g}",
            rows["verdict"] == "caution",
        )


def priors(fits: Fits) -> Iterator[str]:
    """Yield what was assumed beside the data."""
    for name, fit in fits.items():
        if isinstance(fit, NUTSFit):
            yield tag("h3", name[0].upper() + name[1:])
            yield table(fit.priors.reset_index())
    if any(isinstance(fit, MLEFit) for fit in fits.values()):
        yield tag("p", "Maximum likelihood uses no priors.")
    fixed = [
        f"{k} is fixed at {v:g} ({n})." for n, f in fits.items() for k, v in f.model.fixed.items()
    ]
    if fixed:
        yield items(fixed)


def data(test: LifeData) -> Iterator[str]:
    """Yield the test's rows and its steps of stress."""
    frame = test.to_frame()
    meaning = (
        "An event of 1 is a failure, and 0 is a unit still running."
        if "event" in frame
        else "A unit failed after lower and by upper; an infinite upper is a unit still running."
    )
    yield tag(
        "p", f"{test.units:,} units in {len(test):,} rows; {test.failures:,} failed. {meaning}"
    )
    yield from _rows(frame)
    profiles = test.profile if isinstance(test.profile, dict) else {None: test.profile}
    steps = {key: profile.to_frame() for key, profile in profiles.items() if profile is not None}
    if steps:
        yield tag("h3", "Steps of stress")
        named = pd.concat(steps.values(), keys=map(str, steps), names=["profile", None])
        yield from _rows(named.reset_index(0, drop=None in steps, allow_duplicates=True))


def _rows(frame: pd.DataFrame) -> Iterator[str]:
    for size, most, what in zip(
        frame.shape, (MAX_ROWS, MAX_COLUMNS), ("rows", "columns"), strict=True
    ):
        if size > most:
            text = f"The table shows only the first {most} of {size:,} {what}. Nothing was cut"
            yield tag("p", f"{text} from the analysis.")
    yield table(frame.iloc[:MAX_ROWS, :MAX_COLUMNS], _cell)


def _cell(value: float) -> str:
    return show(value) if np.isfinite(value) else number(value)


def versions(fits: Fits) -> Iterator[str]:
    """Yield the date, and the software that made each fit."""
    yield tag("p", f"This report was made on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.")
    made: dict[str, list[str]] = {}
    for name, fit in fits.items():
        software = ", ".join(f"{k} {v}" for k, v in saving.versions(result_of(fit)).items())
        made.setdefault(software, []).append(name)
    for software, names in made.items():
        which = "Fitted" if len(made) == 1 else f"{'; '.join(names)}: fitted"
        yield tag("p", f"{which} with {software}.")
