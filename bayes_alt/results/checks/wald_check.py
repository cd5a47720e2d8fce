"""Notice a default Wald interval that is far from the profile's."""

import numpy as np

from bayes_alt.errors import Message, warn
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.results import intervals
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Ages, Margin, Quantity

# A limit is far if the profile's is this many times as distant, on the link scale.
FAR = 2.0
MAX_ROWS = 4
# A profile of more rows times nodes than this would keep the user waiting.
MAX_WORK = 200_000
# With so many failures for each parameter, a concave likelihood is nearly quadratic.
MANY_FAILURES = 30


def warn_if_far(
    quantity: Quantity, estimates: Estimates, level: Level, warnings: tuple[str, ...]
) -> None:
    """Compare some rows, unless the fit's `warnings` have already spoken against Wald limits."""
    known = {Message(warning).code for warning in warnings}
    if known & {"few-failures", "few-batches", "no-batch-spread"} or not _is_worthwhile(estimates):
        return
    rows = np.unique(np.linspace(0, len(quantity) - 1, MAX_ROWS).astype(np.intp))
    asked = _smooth(quantity.take(rows), estimates)
    (link,), (se,) = intervals.delta_method(asked, estimates.unconstrained, estimates.cov_factor)
    varies = (
        np.isfinite(link + se) & (se > 0) & np.logical_not(getattr(asked, "is_effect_sd", False))
    )
    sides, row = (level.closed[:, None] & varies).nonzero()
    if not len(row):
        return
    z = level.z[sides]
    ratios = (intervals.profile_links(asked.take(row), estimates, z) - link[row]) / (z * se[row])
    worst = int(np.argmax(np.nan_to_num(ratios, nan=0.0)))
    if ratios[worst] > FAR:
        distance = f"{ratios[worst]:.2g} times as far" if ratios[worst] < 99 else "far further"
        message = Message(
            "The default Wald interval is too narrow here: a limit from the profile likelihood "
            f"lies {distance} from the estimate. Use ",
            {"interval": "profile"},
            " or ",
            {"interval": "calibrated"},
            ".",
        )
        warn(message, code="wald-too-narrow")


def _is_worthwhile(estimates: Estimates) -> bool:
    bound = estimates.bound
    work = len(bound.observations.history) * bound.predictors.nodes
    if not len(bound.parameters) or work > MAX_WORK:
        return False
    if not bound.is_concave:
        return True
    # A slope is known only as well as the condition with the second most failures allows.
    parts = bound.parts or [bound]
    return any(np.sort(part.failures.ravel())[-2:].min() < MANY_FAILURES for part in parts)


def _smooth(quantity: Quantity, estimates: Estimates) -> Quantity:
    """Replace an age along a profile by its margin, from which its limits are found."""
    if not isinstance(quantity, Ages) or not intervals.has_kinks(quantity):
        return quantity
    ages = quantity.natural(quantity.at(estimates.unconstrained[0]))
    return Margin(quantity.design, quantity, ages)
