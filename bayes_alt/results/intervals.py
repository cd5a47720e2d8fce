"""Each kind of interval, for any quantity and for many replicates at once.

Results are shaped (replicate, row).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import ModelError, require_choice, require_number
from bayes_alt.inference.limits.calibration import Calibration
from bayes_alt.inference.limits.profile import Function, effect_sd_limits, profile_limits
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.results.quantities import Ages, Margin, Parameters, Quantity

# The delta method's central differences step this share of a standard deviation.
STEP = 1e-4
FROM_DRAWS = ("bootstrap", "eti", "hdi")


class Limits(NamedTuple):
    """A quantity's estimate, standard error and interval, on its natural scale."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Level:
    """The probability of an interval, and the sides on which it has a limit."""

    ci_prob: float = 0.95
    side: str = "both"

    def __post_init__(self) -> None:
        require_choice("side", self.side, ("both", "lower", "upper"))
        if not 0 < require_number("ci_prob", self.ci_prob) < 1:
            raise ModelError(
                f"ci_prob lies between 0 and 1, as 0.95 does; {self.ci_prob} does not.",
                code="bad-argument",
            )

    @property
    def z(self) -> Floats:
        """The standard normal quantiles of the two limits; an open side's is infinite."""
        z = special.ndtri((1 + self.ci_prob) / 2 if self.side == "both" else self.ci_prob)
        return np.array(
            [-np.inf if self.side == "upper" else -z, np.inf if self.side == "lower" else z]
        )

    @property
    def closed(self) -> Bools:
        """Mark the sides that have a limit to look for."""
        return np.isfinite(self.z) & (self.z != 0)

    def one_sided(self, side: str) -> "Level":
        """Return the level whose only limit has the tail of each of this one's."""
        return Level((1 + self.ci_prob) / 2 if self.side == "both" else self.ci_prob, side)

    def limits(self, quantity: Quantity, estimate: Floats, se: Floats, ends: Floats) -> Limits:
        """Assemble an answer, whose open side stands at the end of the quantity's range."""
        lower, upper = (
            quantity.natural(np.full(estimate.shape, z)) if np.isinf(z) else end
            for z, end in zip(self.z, ends, strict=True)
        )
        return Limits(estimate, se, lower, upper)


def delta_method(
    quantity: Quantity, unconstrained: Floats, cov_factor: Floats
) -> tuple[Floats, Floats]:
    """Return the link and its standard error, given a square root of each test's covariance."""
    moves = STEP * cov_factor.swapaxes(1, 2)
    points = unconstrained[:, None] + np.concatenate(
        [np.zeros_like(unconstrained[:, None]), moves, -moves], 1
    )
    if _moves_by_exposure(quantity):
        values = np.stack([quantity.near(vectors[0])(vectors) for vectors in points])
    else:
        values = quantity.at(points)
    link = values[:, 0]
    up, down = np.split(values[:, 1:], 2, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        se = np.linalg.norm(np.where(up == down, 0.0, up - down), axis=1) / (2 * STEP)
    return link, se


def wald(
    quantity: Quantity, unconstrained: Floats, cov_factor: Floats, level: Level, *, log: bool = True
) -> Limits:
    """Return the estimate plus or minus z standard errors, on the link scale if `log`."""
    link, link_se = delta_method(quantity, unconstrained, cov_factor)
    z = level.z[:, None, None]
    with np.errstate(invalid="ignore", over="ignore"):
        estimate = quantity.natural(link)
        se = quantity.slope(link) * link_se
        ends = quantity.natural(link + z * link_se) if log else estimate + z * se
    if log and isinstance(quantity, Ages) and has_kinks(quantity):

        def limits(margin: Quantity, replicate: int, z: Floats) -> Floats:
            centre, spread = delta_method(
                margin, unconstrained[[replicate]], cov_factor[[replicate]]
            )
            return centre[0] + z * spread[0]

        ends = quantity.natural(_by_margin(quantity, unconstrained, link, link_se, level, limits))
    return level.limits(quantity, estimate, se, ends)


def profile(
    quantity: Quantity,
    estimates: Estimates,
    level: Level,
    replicates: Ints | None = None,
    calibration: Calibration | None = None,
) -> Limits:
    """Return profile-likelihood limits for these tests, which must each have a maximum.

    With a `calibration`, for a single test, the critical values come from simulation.
    """
    if calibration and not level.z.all():  # A calibrated 50% limit is not the estimate.
        level = Level(0.5001, level.side)
    replicates = np.arange(len(estimates.search.found)) if replicates is None else replicates
    link, link_se = delta_method(
        quantity, estimates.unconstrained[replicates], estimates.cov_factor[replicates]
    )
    ends = np.stack([link, link])
    varies = np.isfinite(link + link_se) & (link_se > 0)
    if isinstance(quantity, Parameters) and quantity.is_effect_sd.any():
        varies &= ~quantity.is_effect_sd
        side, replicate, row = (
            quantity.is_effect_sd & level.closed[:, None, None] & ~varies
        ).nonzero()
        with np.errstate(divide="ignore"):
            found = effect_sd_limits(estimates, replicates[replicate], level.z[side])
            ends[side, replicate, row] = np.log(found)
    side, replicate, row = (varies & level.closed[:, None, None]).nonzero()

    def limits(rows: Quantity, replicate: Ints | int, z: Floats) -> Floats:
        repeated = np.broadcast_to(replicates[replicate], len(z))
        return profile_limits(estimates, _by_row(rows), repeated, z)[0]

    rows = quantity.take(row)
    z = level.z[side]
    if isinstance(quantity, Ages) and has_kinks(quantity):
        search = partial(_by_margin, quantity, estimates.unconstrained[replicates], link, link_se)
        ends = search(level, limits)
        if calibration and len(row):
            margin = Margin(
                quantity.design, quantity.take(row), quantity.natural(ends)[side, 0, row]
            )
            closed = np.isfinite(ends[side, 0, row]).nonzero()[0]
            critical = np.tile(level.z[:, None], len(quantity))
            critical[side[closed], row[closed]] = calibration.critical_values(
                _by_row(margin.take(closed)), z[closed]
            )
            ends = search(level, limits, critical)
    elif len(row):
        z = calibration.critical_values(_by_row(rows), z) if calibration else z
        ends[side, replicate, row] = limits(rows, replicate, z)
    with np.errstate(invalid="ignore", over="ignore"):
        se = quantity.slope(link) * link_se
    return level.limits(quantity, quantity.natural(link), se, quantity.natural(ends))


def profile_links(quantity: Quantity, estimates: Estimates, z: Floats) -> Floats:
    """Return one test's profile limit for each row, at that row's z, on the link scale."""
    return profile_limits(estimates, _by_row(quantity), np.zeros(len(z), dtype=np.intp), z)[0]


def _by_row(quantity: Quantity) -> Function:
    return lambda unconstrained, rows: quantity.take(rows)(unconstrained)


def has_kinks(quantity: Ages) -> bool:
    """Tell whether an age is no smooth function of the parameters."""
    return quantity.predictors.start.shape[1] > 1 or quantity.predictors.levels_off


def _moves_by_exposure(quantity: Quantity) -> bool:
    """Tell whether an age is smooth only on the scale of exposure, and may never be reached."""
    if not isinstance(quantity, Ages):
        return False
    return quantity.predictors.follows_paths or quantity.predictors.levels_off


def _by_margin(
    quantity: Ages,
    unconstrained: Floats,
    link: Floats,
    link_se: Floats,
    level: Level,
    limits: Callable[[Quantity, int, Floats], Floats],
    critical: Floats | None = None,
) -> Floats:
    """Return the links of a quantile's limits along a profile, shaped (side, replicate, row).

    Near a change of step, a small change in the parameters moves the quantile far in one direction
    and barely in the other. So each limit is found as the age at which the same limit of the
    `Margin` is 0. At constant stress that gives the usual interval. `limits` maps margins, a test
    and each row's z to those limits. `critical` may hold a z for each (side, row).
    """
    from scipy.optimize.elementwise import bracket_root, find_root

    def travel(rows: Ages, row: Ints, change: Floats, replicate: int) -> Floats:
        """Move the links. A cycle is smooth only on the scale of exposure."""
        if _moves_by_exposure(rows):
            return rows.moved(unconstrained[replicate], change)
        return link[replicate, row] + change

    def margin(distance: Floats, row: Ints, z: Floats, replicate: int) -> Floats:
        """Fall with the distance from the estimate, to below 0 beyond the limit."""
        shape = distance.shape
        distance, row, z = (array.ravel() for array in np.broadcast_arrays(distance, row, z))
        rows = quantity.take(row)
        time = rows.natural(travel(rows, row, np.sign(z) * distance, replicate))
        found = np.sign(z) * limits(Margin(rows.design, rows, time), replicate, z)
        # The root finder needs a finite value where the margin's own interval is unbounded.
        return np.nan_to_num(found, nan=1e3).clip(-1e3, 1e3).reshape(shape)

    ends = np.stack([link, link])
    for replicate in range(len(link)):
        # Past the end of a profile that is switched off, the age may still have a lower limit.
        never = (link[replicate] == np.inf) & _moves_by_exposure(quantity)
        varies = np.isfinite(link[replicate]) & (link_se[replicate] > 0)
        side, row = (level.closed[:, None] & (varies | never)).nonzero()
        if not len(row):
            continue
        z = level.z[side] if critical is None else critical[side, row]
        function = partial(margin, replicate=replicate)
        arguments = (row, z)
        bracket = bracket_root(function, 0.0, 1.0, xmin=0.0, args=arguments, maxiter=8)
        found = find_root(function, bracket.bracket, args=arguments, tolerances={"xatol": 1e-9})
        change = np.sign(z) * np.where(found.success, found.x, np.inf)
        within = function(np.zeros(len(row)), *arguments) > 0 if never.any() else True
        moved = travel(quantity.take(row), row, change, replicate)
        ends[side, replicate, row] = np.where(never[row] & np.logical_not(within), np.inf, moved)
    return ends


def bootstrap(
    quantity: Quantity, unconstrained: Floats, refits: Floats, level: Level, kind: str = "weighted"
) -> Limits:
    """Return limits from estimates (replicate, parameter) and refits (replicate, draw, parameter).

    Half-samples give their mean plus or minus z standard deviations; the other kinds give
    bias-corrected percentiles.
    """
    link = quantity.at(unconstrained)
    links = quantity.at(refits)
    values = np.sort(quantity.natural(links), axis=1)
    se = _deviation(values)
    z = level.z[:, None, None]
    if kind == "half-sample":
        with np.errstate(invalid="ignore"):
            ends = np.where(np.isinf(se), z * se, values.mean(axis=1) + z * se)
    else:
        # A resample that repeats the data ties with the estimate, but for rounding.
        below = sum((links <= link[:, None] + tie).sum(axis=1) for tie in (-1e-9, 1e-9))
        bias = special.ndtri((below + 1) / (2 * links.shape[1] + 2))
        ends = _percentiles(values, special.ndtr(2 * bias + z))
    return level.limits(quantity, quantity.natural(link), se, ends)


def posterior(quantity: Quantity, draws: Floats, level: Level, kind: str = "eti") -> Limits:
    """Return the median, deviation and credible limits from draws (replicate, draw, parameter)."""
    values = np.sort(quantity.natural(quantity.at(draws)), axis=1)
    shares = np.array([0.5, *special.ndtr(level.z)])
    found = _percentiles(values, shares[:, None, None])
    ends = found[1:]
    if kind == "hdi" and level.side == "both":
        # As ArviZ does it, but some draws of a mean life may be infinite.
        span = int(level.ci_prob * values.shape[1])
        with np.errstate(invalid="ignore"):
            widths = values[:, span:] - values[:, : values.shape[1] - span]
        first = np.fmin(widths, np.inf).argmin(axis=1, keepdims=True)
        ends = np.stack([np.take_along_axis(values, first + i, axis=1)[:, 0] for i in (0, span)])
    return level.limits(quantity, found[0], _deviation(values), ends)


def _deviation(values: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isinf(values).any(axis=1), np.inf, values.std(axis=1, ddof=1))


def _percentiles(ordered: Floats, shares: Floats) -> Floats:
    """Interpolate in sorted (replicate, draw, row) values, at shares that may differ by row."""
    position = shares * (ordered.shape[1] - 1) + np.zeros_like(ordered[:, 0])
    replicate, row = np.indices(position.shape[1:], sparse=True)
    low, high = (ordered[replicate, f(position).astype(int), row] for f in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low + position % 1 * (high - low))
