"""The report's answer: which interval it uses, and its sentences."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.time_units import canonical_unit
from bayes_alt.errors import ModelError, join_words
from bayes_alt.model.interfaces.description import without_priors
from bayes_alt.model.life.distributions import Exponential
from bayes_alt.model.parameters import Role
from bayes_alt.reporting import conditions, labels
from bayes_alt.reporting.markup import fraction, rounded
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.fits import Fit
from bayes_alt.results.intervals import Level
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.quantities import FractionFailing, Hazard, OfLife, Quantiles
from bayes_alt.results.questions import At

KINDS = {
    "wald": "the estimate plus or minus a multiple of its standard error",
    "log-wald": "the estimate plus or minus a multiple of its standard error, on a log scale",
    "profile": "the values that a likelihood-ratio test accepts",
    "calibrated": "the values that a likelihood-ratio test accepts, corrected for the size of "
    "this test by simulating it",
    "exact": "from the known distribution of the failures, for any number of them",
    "bootstrap": "from refits to reweighted data",
    "eti": "from the Bayesian posterior, with equal tails",
    "hdi": "the shortest range of the Bayesian posterior",
}
# A reliability above this is shown as a fraction failing.
NEAR_ONE = 0.99
MIRROR = {"lower": "upper", "upper": "lower", "both": "both"}

type Fits = Mapping[str, Fit]


class Row(NamedTuple):
    """One figure. `form` is "life", "reliability", "failing" or "rate"."""

    name: str
    where: str
    form: str
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Question:
    """What the report is to answer. `level.side` is that of life and reliability."""

    shares: Floats
    ages: Floats
    at: At
    level: Level
    unit: str | None

    def age(self, value: float) -> str:
        """Write an age that was asked about."""
        return f"{value:,.10g} {self.unit}" if self.unit else f"the age {value:,.10g}"

    def rows(self, fit: Answers, interval: str | None = None) -> list[Row]:
        """Return each quantile, each reliability, and any constant failure rate."""
        result = result_of(fit).for_question(self.at)
        histories = conditions.asked(result, self.at)
        design = result.design
        found = []
        mirrored = Level(self.level.ci_prob, MIRROR[self.level.side])
        places = [labels.condition(result, histories, i) for i in range(len(histories))]
        places = [f" at {p}" * bool(p) + " in a new batch" * bool(design.batch) for p in places]

        def ask(
            kind: type[OfLife], values: Floats, level: Level
        ) -> Iterator[tuple[str, Any, Floats]]:
            if len(values):
                estimate, _, *ends = result.answer(
                    kind.of(design, histories, values), level, interval
                )
                table = np.reshape([estimate, *ends], (3, len(places), -1))
                yield from (
                    (places[i], values[j], table[:, i, j]) for i, j in np.ndindex(table.shape[1:])
                )

        for where, p, values in ask(Quantiles, self.shares, self.level):
            found.append(Row(f"{questions.quantile_name(p)} life", where, "life", *values))
        questions.warn_if_one_cycle(self.at, [*self.ages, *(row.estimate for row in found)])
        for where, age, (estimate, low, high) in ask(FractionFailing, self.ages, mirrored):
            if estimate < 1 - NEAR_ONE:
                found.append(
                    Row(
                        f"The fraction failing by {self.age(age)}",
                        where,
                        "failing",
                        estimate,
                        low,
                        high,
                    )
                )
            else:
                found.append(
                    Row(
                        f"The reliability to {self.age(age)}",
                        where,
                        "reliability",
                        1 - estimate,
                        1 - high,
                        1 - low,
                    )
                )
        is_constant = design.has_one_shape and design.life == Exponential() and not design.batch
        steady = histories.steps == 1 or (histories.timing and histories.timing.mixed.all())
        if is_constant and steady and canonical_unit(self.unit or "") == "hours":
            for where, _, values in ask(Hazard, np.ones(1), mirrored):
                found.append(Row("The failure rate", where, "rate", *(1e9 * values)))
        return found

    def side_of(self, row: Row) -> str:
        """Return the side on which a row has its limit."""
        return MIRROR[self.level.side] if row.form in ("failing", "rate") else self.level.side

    def sentence(self, row: Row, *, bayesian: bool) -> str:
        """State one figure with its limits, each rounded outwards."""
        unit = {"life": f" {self.unit}" * bool(self.unit), "rate": " FIT"}.get(row.form, "")

        def write(value: float, way: int = 0) -> str:
            return fraction(value, way) if row.form == "failing" else rounded(value, way) + unit

        side = self.side_of(row)
        ends = []
        if side != "upper" and row.lower > 0:
            ends.append(f"at least {write(row.lower, -1)}")
        if side != "lower" and row.upper < math.inf:
            ends.append(f"at most {write(row.upper, 1)}")
        is_one_sided = len(ends) == 1
        if len(ends) == 2:
            ends = [f"between {write(row.lower, -1).removesuffix(unit)} and {write(row.upper, 1)}"]
        # One end of a two-sided interval leaves only its own tail.
        level = (self.level.one_sided("lower") if is_one_sided else self.level).ci_prob
        sure = f"{100 * level:.10g}% {'probability' if bayesian else 'confidence'}"
        subject = f"{row.name}{row.where}"
        if not ends:
            return f"{subject} has no bound at {sure}."
        if not 0 < row.estimate < math.inf:
            return f"{subject} is {ends[0]}, with {sure}."
        about = write(row.estimate)
        about = about if about.startswith("under") else f"about {about}"
        return f"{subject} is {about}. With {sure} it is {ends[0]}."


def choose(fits: Fits, at: At, interval: str | None) -> tuple[Fit, str]:
    """Return the fit of the first model that gives the headline, and its kind of interval."""
    lead, *others = fits.values()
    alike = [
        lead,
        *(fit for fit in others if without_priors(fit.model) == without_priors(lead.model)),
    ]
    if interval is None:
        return min(((fit, default_interval(fit, at)) for fit in alike), key=_preference)
    offers = {fit: result_of(fit).for_question(at).INTERVALS for fit in [*alike, *fits.values()]}
    for fit in (fit for fit, kinds in offers.items() if interval in kinds):
        return fit, interval
    kinds = dict.fromkeys(kind for each in offers.values() for kind in each)
    raise ModelError(
        f"These fits have no interval {interval!r}, only {join_words(map(repr, kinds))}.",
        code="unknown-option",
    )


def default_interval(fit: Fit, at: At) -> str:
    """Return the fit's interval that holds best in a test of its size."""
    result = result_of(fit).for_question(at)
    if "calibrated" not in result.INTERVALS:
        return result.INTERVALS[0]
    return (
        "calibrated"
        if not is_slow(fit) and cast(Maximum, result).calibration.is_needed
        else "profile"
    )


def is_slow(fit: Fit) -> bool:
    """Say whether calibrated limits would take minutes."""
    result = result_of(fit)
    heavy = result.design.batch or result.parameters.having(Role.FORM).any()
    return bool(heavy) or result.bound.predictors.nodes > 30


def _preference(pair: tuple[Fit, str]) -> int:
    fit, kind = pair
    if kind == "eti" and fit.model.priors:
        return 1
    return {"exact": 0, "calibrated": 2, "eti": 3}.get(kind, 4)


def method_in_words(interval: str) -> str:
    """Say what kind of interval the answer has."""
    name = "posterior" if interval in ("eti", "hdi") else interval
    return f"These are {name} limits: {KINDS[interval]}."
