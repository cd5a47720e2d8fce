"""What can go wrong with a planned test: exact chances, and the words for them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bayes_alt._types import Bools, Floats
from bayes_alt.errors import EstimationError, Message, counted, join_words
from bayes_alt.families.regression.search.confounding import confounding
from bayes_alt.model.parameters import SHAPES
from bayes_alt.planning.information import Expectation, shares_between
from bayes_alt.planning.precision import Precision
from bayes_alt.results.checks.cautions import FAILURES_PER_PARAMETER, FEW_FAILURES

# A chance of no failures that is worth a warning, where the model needs some.
RISKY = 0.05
# A mean over the posterior is unsteady if this share of the draws gives over half of it.
DOMINANT = 0.05


def chances(each: Expectation, units: int) -> Floats:
    """Return each step's expected failures, chance of none and chance of never being reached.

    The number due to fail by a time is binomial, and the test ends at failure `last` if that
    comes first. So these are exact for any number of units.
    """
    condition = each.condition
    last = round(each.condition.share * units)
    due = -np.expm1(-each.hazard)
    within = shares_between(each.hazard)
    over = _at_least(last, units, due)
    failed = units * due * (1 - _at_least(last - 1, units - 1, due)) + last * over
    never = np.where(np.array(condition.start) < condition.stop, over[:, :-1], 1.0)
    # With no unit due within a step, each falls before it or after it.
    outside = due[:, :-1] + np.exp(-each.hazard[:, 1:])
    before = due[:, :-1] / np.maximum(outside, 1e-300)
    none = over[:, :-1] + (1 - within) ** units * (1 - _at_least(last, units, before))
    table = np.stack([np.diff(failed).clip(min=0.0), none.clip(max=1.0), never], axis=-1)
    return table.mean(axis=0)


def _at_least(count: int, units: int, share: Floats) -> Floats:
    """Return the upper tail of a binomial distribution."""
    return special.betainc(count, units - count + 1, share) if count else np.ones_like(share)


class Risks:
    """The weak spots of a plan, whose *cells* are the steps of each condition in turn."""

    def __init__(self, precision: Precision) -> None:
        self._precision = precision
        self._design = precision.planner.design
        self._parameters = self._design.parameters
        expected = precision.expected
        self._cells = [(i, j) for i, e in enumerate(expected) for j in range(len(e.weights))]
        self._histories = [each.condition.history(self._design) for each in expected]
        self._stepped = len(self._cells) > len(expected)
        parts = [chances(e, int(n)) for e, n in zip(expected, precision.units, strict=True)]
        self._failures, self._none, self._never = np.vstack(parts).T
        covariates = np.vstack([each.weights for each in expected])[
            :, ~self._parameters.having(*SHAPES)
        ]
        self._covariates = covariates / np.abs(covariates).max(axis=0).clip(min=1e-300)

    def table(self) -> pd.DataFrame:
        """Return a row for each cell."""
        condition, step = np.array(self._cells).T
        values = {
            "units": self._precision.units[condition].astype(int),
            "failures": self._failures,
            "p_no_failure": self._none,
        }
        index = pd.Index(condition + 1, name="condition")
        if self._stepped:
            start = np.concatenate([e.condition.start for e in self._precision.expected])
            values = {"start": start, **values, "p_not_reached": self._never}
            index = pd.MultiIndex.from_arrays([index, step + 1], names=["condition", "step"])
        taken = {*values, *index.names}
        stress = {f"{n}_" if n in taken else n: self._stress(n) for n in self._design.columns}
        return pd.DataFrame(stress | values, index=index)

    def cautions(self) -> list[Message]:
        """Return the doubts about a plan that can estimate the model."""
        found = []
        precision = self._precision
        unlikely = self._never > 0.5
        for cell in (unlikely & ~np.roll(unlikely, 1)).nonzero()[0]:
            found.append(
                Message(
                    f"The test is unlikely to reach {self._name(cell)}: the chance that it ends "
                    f"sooner is {_percent(self._never[cell])}. Change the stress sooner, or test "
                    "for longer.",
                    code="step-unlikely",
                )
            )
        if unreached := self._parameters.named(precision.unreached.any(axis=0)):
            found.append(
                Message(
                    f"{join_words(unreached)} has no finite standard error, because a large test "
                    f"ends before its step{self._under(precision.unreached.any(axis=1))}. More "
                    "units would not help.",
                    code="step-unlikely",
                )
            )
        risky = self._none > RISKY
        if not self._spanned_by(~risky | unlikely):
            places = (
                f"{_percent(self._none[cell])} at {self._name(cell)}"
                for cell in (risky & ~unlikely).nonzero()[0]
            )
            found.append(
                Message(
                    f"The chance of no failure is {join_words(places, most=4)}. Without such "
                    "failures the model may have no estimate. Test more units there, for longer "
                    "or at a higher stress.",
                    code="no-failure-likely",
                )
            )
        size = len(self._parameters)
        failures = self._failures.sum()
        if round(failures, 6) < max(FEW_FAILURES, FAILURES_PER_PARAMETER * size):
            found.append(
                Message(
                    f"With few failures expected ({failures:.3g} for "
                    f"{counted(size, 'parameter')}), large-sample standard errors can mislead. "
                    "Check the plan with study.",
                    code="few-failures-expected",
                )
            )
        variances = precision.variances
        variances = np.sort(variances[:, np.isfinite(variances).all(axis=0)], axis=0)[::-1]
        largest = variances[: int(DOMINANT * len(variances))]
        if (largest.sum(axis=0) > variances.sum(axis=0) / 2).any():
            found.append(
                Message(
                    "A few posterior draws, under which this plan tells almost nothing, dominate "
                    "the mean variance, so the standard errors are large and rough. Plan for "
                    "more failures at the lower stresses, or narrow the posterior with priors=.",
                    code="few-draws-dominate",
                )
            )
        return found

    def require_estimable(self) -> None:
        """Refuse a plan that cannot estimate the model, and say why."""
        singular = self._precision.singular
        if singular.any():
            truth = int(singular.argmax())
            names = self._precision.undetermined(truth)
            raise EstimationError(
                f"This plan cannot estimate {join_words(names)}{self._under(singular)}: "
                f"{self._reason(names, truth)}, or supply a known value with fixed=.",
                code="plan-cannot-estimate",
            )

    def _reason(self, names: list[str], truth: int) -> str:
        expected = self._precision.expected
        if not self._spanned_by(np.ones(len(self._cells), dtype=bool)):
            stress = {name: np.array(self._stress(name)) for name in self._design.columns}
            return ". ".join(confounding(self._parameters, names, stress, "run"))
        failing = np.concatenate([each.failing[truth] for each in expected])
        empty = failing < 1e-6
        if empty.all() or not self._spanned_by(~empty):
            if missed := (empty & (self._never > RISKY)).nonzero()[0].tolist():
                return (
                    f"the test is unlikely to reach {self._name(missed[0])}, as the chance that "
                    f"it ends sooner is {_percent(self._never[missed[0]])}. Change the stress "
                    "sooner, test for longer"
                )
            places = join_words(map(self._name, empty.nonzero()[0].tolist()), most=4)
            return (
                f"almost no unit would fail at {places}. Check the truth and its units, test "
                "for longer or at a higher stress"
            )
        if expected[0].condition.inspections:
            return (
                "too few of the inspections fall while units are failing. Inspect more often "
                "during that time"
            )
        return "at this truth, their effects cannot be separated. Simplify the model"

    def _spanned_by(self, cells: Bools) -> bool:
        """Say whether life in these cells settles every scale and slope."""
        needed = self._covariates.shape[1]
        if not needed or not cells.any():
            return not needed
        return bool(np.linalg.matrix_rank(self._covariates[cells], tol=1e-7) == needed)

    def _stress(self, name: str) -> list[object]:
        values: list[object] = []
        for each, history in zip(self._precision.expected, self._histories, strict=True):
            alone = replace(history, stress={name: history.stress[name]})
            on_path = [alone.label(0).removeprefix(f"{name} = ")]
            values += on_path if each.condition.path else history.stress[name][0].tolist()
        return values

    def _name(self, cell: int) -> str:
        condition, step = self._cells[cell]
        place = f"condition {condition + 1}"
        if self._stepped:
            place = (
                f"step {step + 1} of {place}" if len(self._histories) > 1 else f"step {step + 1}"
            )
        history = self._histories[condition]
        path = self._precision.expected[condition].condition.path
        stress = history.label(0) if path else ", ".join(history.at_step(0, step))
        return f"{place} ({stress})" if stress else place

    def _under(self, truths: Bools) -> str:
        return "" if truths.all() else f" under {truths.sum()} of {len(truths)} posterior draws"


def _percent(chance: float) -> str:
    return "over 99%" if 0.995 <= chance < 1 else f"{chance:.0%}"
