"""The warnings and checks of a regression, beside the general ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.vocabulary import FREQUENCY_HEADER, words
from bayes_alt.errors import Message, ModelError
from bayes_alt.families.regression.checks import ratio_checks
from bayes_alt.model.life.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.parameters import ParameterRow, Role
from bayes_alt.model.relations import InversePower, Relation
from bayes_alt.model.terms import factors_of
from bayes_alt.results.checks.cautions import MAX_LOG
from bayes_alt.results.checks.review import Review
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.methods.fitted import Fitted

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound


class RegressionReview(Review):
    """Adds doubts about signs and about a user's distribution, and tests of larger models."""

    bound: RegressionBound

    def before_fit(self, method: str) -> Iterator[str]:
        """Yield the doubts about the distribution and the fixed values."""
        yield from _own_life_warnings(self.bound)
        yield from _levelling_warning(self.bound)
        yield from _fixed_sign_warnings(self.bound)
        if method == "nuts":
            _require_all_to_fail(self.bound)

    def of_estimate(self, unconstrained: Floats, is_significant: Bools) -> list[str]:
        """Add the slopes by which life grows with stress."""
        doubts = super().of_estimate(unconstrained, is_significant)
        rows = zip(self.bound.parameters, unconstrained.tolist(), is_significant, strict=True)
        for row, value, is_sure in rows:
            is_extreme = row.positive and abs(value) > MAX_LOG
            has_wrong_sign = value * getattr(row.relation, "expected_sign", 0) < 0
            if is_sure and has_wrong_sign and not is_extreme:
                doubts += _wrong_sign_warning(self.bound, row, value)
        return doubts

    def of_model(self, result: Fitted) -> list[Verdict]:
        """Test the shape and the relations first."""
        return [
            ratio_checks.common_shape(self.bound),
            ratio_checks.relation(self.bound, result.estimates),
            *ratio_checks.fixed_shape(self.bound, result.estimates),
            *super().of_model(result),
        ]

    def is_saturated(self) -> bool:
        """Tell whether the model can give any life to each condition that has failures."""
        return ratio_checks.is_saturated(self.bound)


def _signed_relation(bound: RegressionBound, parameter: ParameterRow) -> Relation | None:
    """Return the relation of a slope, unless two share its stress and neither's sign tells."""
    relation = parameter.relation
    terms = bound.design.model.relations
    if not isinstance(relation, Relation) or parameter.role is not Role.SLOPE:
        return None
    sharing = [r for term in terms for r in factors_of(term) if r.column == relation.column]
    return relation if len(sharing) == 1 else None


def _wrong_sign_warning(bound: RegressionBound, row: ParameterRow, value: float) -> list[Message]:
    relation = _signed_relation(bound, row)
    if relation is None or _is_frequency(relation):
        return []
    text = relation.wrong_sign_warning(row.name, row.link.natural(value))
    if bound.is_stepped:
        text += " Along a profile, it also happens if only a few weak units can fail."
    return [Message(text, code="wrong-sign")]


def _is_frequency(relation: Relation) -> bool:
    """Tell whether a stress is a rate of cycling, which may lengthen a life counted in cycles."""
    return bool(FREQUENCY_HEADER.search(words(relation.column)))


def _fixed_sign_warnings(bound: RegressionBound) -> list[Message]:
    """Notice a fixed slope whose sign may follow another convention."""
    found = []
    for name, value in bound.design.model.fixed.items():
        parameter = bound.parameters.every[name]
        if (relation := _signed_relation(bound, parameter)) is None:
            continue
        start = f"{name} is fixed at {value:g}, so life"
        if not _is_frequency(relation):
            if (np.log(value) if parameter.positive else value) * relation.expected_sign < 0:
                found.append(
                    Message(
                        f"{start} grows with the stress {relation.column!r}. That is rare: compare "
                        f"your source's formula with that of {type(relation).__name__}.",
                        code="fixed-sign",
                    )
                )
        elif isinstance(relation, InversePower) and 0 < value < 1:
            found.append(
                Message(
                    f"{start} falls as {relation.column!r} rises. In Norris-Landzberg the cycles "
                    f"to failure rise with the frequency. For that model, fix it at {-value:g}.",
                    code="fixed-sign",
                )
            )
    return found


def _own_life_warnings(bound: RegressionBound) -> list[Message]:
    """Check that the methods of a user's distribution describe one distribution."""
    life = bound.design.life
    if type(life) in DISTRIBUTIONS.values():
        return []
    functions = functions_of(life)
    shapes = [1.1 * value for value in life.shapes.values()]
    with np.errstate(all="ignore"):
        shares = np.array([0.01, 0.1, 0.5, 0.9]) * functions.share_that_fails(shapes)
        w = functions.of_probability(shares)
        log_u = functions.unstandardize(w, *shapes)
        down, back, up = functions.standardize(log_u + np.array([[-1e-5], [0], [1e-5]]), *shapes)
        errors = {
            "unstandardize is not the inverse of standardize": back - w,
            "log_slope is not the log of the slope of standardize": np.log((up - down) / 2e-5)
            - functions.log_slope(log_u, *shapes),
        }
    return [
        Message(
            f"In {type(life).__name__}, {fault}, so the answers are wrong. Correct it and fit "
            "again.",
            code="inconsistent-distribution",
        )
        for fault, error in errors.items()
        if (np.abs(error) > 1e-3).any()
    ]


def _levels_off(life: LifeDistribution) -> bool:
    is_own = type(life) not in DISTRIBUTIONS.values()
    return is_own and bool(functions_of(life).share_that_fails(life.shapes.values()) < 1)


def _levelling_warning(bound: RegressionBound) -> list[Message]:
    life = bound.design.life
    if not _levels_off(life):
        return []
    text = (
        f"Survival under {type(life).__name__} levels off above 0, so some units never fail. The "
        "mean life is infinite, and so is each quantile beyond the share that can fail."
    )
    return [Message(text, code="survival-levels-off")]


def _require_all_to_fail(bound: RegressionBound) -> None:
    """Refuse to sample a life with quantiles that are infinite, since NUTS moves one of them."""
    life = bound.design.life
    if _levels_off(life):
        raise ModelError(
            Message(
                f"Survival under {type(life).__name__} levels off above 0, and NUTS needs a "
                "LifeDistribution under which every unit fails in the end. Use ",
                {"method": "mle"},
                ".",
            ),
            code="survival-levels-off",
        )
