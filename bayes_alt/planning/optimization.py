"""`optimize_plan`: the allocation, levels and change times that estimate a quantile best."""

import math
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from bayes_alt._progress import progress
from bayes_alt._types import Floats, Ints
from bayes_alt.errors import EstimationError, ModelError, require_number, warn
from bayes_alt.families.regression.model import Model
from bayes_alt.planning.candidates import Candidates
from bayes_alt.planning.information import Condition
from bayes_alt.planning.precision import Planner, Precision, Truth
from bayes_alt.planning.risks import Risks
from bayes_alt.plans.plan import Plan
from bayes_alt.results.questions import At

# Points tried across the cube for each of its dimensions, and local searches from the best.
SCREENED = 32
CLIMBS = 5
# The log variance of a plan that cannot estimate the model. A local search needs it finite.
INFEASIBLE_PENALTY = 100.0
# The share of the units by which a step's expected failures may miss their minimum.
SLACK = 1e-5
# The share of the variance that one digit fewer may cost.
ROUNDING = 1e-5


def optimize_plan(
    model: Model,
    truth: Truth,
    plan: Plan,
    quantile: float = 0.1,
    vary: str | Sequence[str] | None = None,
    *,
    bounds: Any = None,
    min_share: float = 0.0,
    at: At = None,
    progressbar: bool = True,
) -> Plan:
    """Find the plan that estimates a quantile of life with the least large-sample variance.

    Parameters
    ----------
    model, truth, at
        As for `evaluate_plan`.
    plan : Plan
        The plan to improve. Its total of units, its conditions, its stopping times and its
        inspections are kept. Under type II censoring, so is the share that fails at each
        condition, to the nearest failure.
    quantile : float, default 0.1
        The quantile whose log is to have the least variance.
    vary : str or sequence of str, optional
        The default is the allocation and the times, where the plan has them.

        - ``"allocation"``: the units at each condition. Each keeps at least one.
        - ``"levels"``: the lower levels of each stress. The one furthest from use stays, and
          those in between keep their relative places on the relation's axis.
        - ``"times"``: when the stress changes in each profile.
    bounds : mapping or pair, optional
        ``(low, high)`` for the lower levels of a stress, by its name, and for all change times,
        by ``"times"``. A bare pair will do if only one of these varies. Levels otherwise range
        from use conditions to the highest. If any stress is named, only those named move.
    min_share : float, default 0
        The least share of the units at each condition, if the allocation varies, and the least
        share of a profile's units expected to fail in each step, if the times do.
    progressbar : bool, default True
        Show a bar if the search takes a while.

    Returns
    -------
    Plan
        In whole units. It is no worse than `plan`, if that meets `bounds` and `min_share`.

    Raises
    ------
    EstimationError
        If no plan that was tried can estimate the model.
    ModelError
        If an argument is not well formed, or the constraints cannot be met.

    Warns
    -----
    AltWarning
        As `evaluate_plan` would of the result.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
    >>> truth = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
    >>> plan = alt.Plan({"temp_C": [85, 105, 125]}, units=40, censoring=alt.TypeI(4000))
    >>> alt.optimize_plan(model, truth, plan, vary="allocation", min_share=0.2).units
    (64, 24, 32)
    """
    planner = Planner.of_one_quantile(model, truth, plan, quantile, at)
    candidates = Candidates(planner, plan, vary, bounds)
    search = _Search(planner, candidates, np.array(plan.units), min_share)
    with progress("Planning", 2 * CLIMBS + 1, progressbar) as advance:
        conditions, units = search.run(advance)
    risks = Risks(precision := Precision(planner, conditions, units))
    risks.require_estimable()
    if not search.meets_shares(conditions, units):
        raise ModelError(
            f"No change times were found with which {min_share:.3g} of the units fail in every "
            "step. Lower min_share, widen the bounds, or test for longer.",
            code="infeasible-plan",
        )
    if precision.unreached.any():
        reasons = " ".join(risks.cautions())
        raise EstimationError(
            f"No plan that was tried estimates every parameter. {reasons}",
            code="plan-cannot-estimate",
        )
    for message in risks.cautions():
        warn(message)
    return plan if conditions is planner.conditions else candidates.plan(conditions, units.tolist())


class _Search:
    """Screen the cube, climb from its best points with fractional units, then make them whole."""

    def __init__(self, planner: Planner, space: Candidates, units: Ints, min_share: float) -> None:
        self._planner = planner
        self._space = space
        self._units = units
        self._allocates = "allocation" in space.vary
        self._total = int(units.sum())
        if not 0 <= require_number("min_share", min_share) < 1:
            raise ModelError(
                f"min_share lies between 0 and 1, as 0.2 does; {min_share} does not.",
                code="bad-argument",
            )
        if min_share and space.vary == {"levels"}:
            raise ModelError(
                "min_share limits the allocation and the times. Add one to vary=.",
                code="conflicting-arguments",
            )
        self._least_failing = min_share if "times" in space.vary else 0.0
        self._least = max(math.ceil(min_share * self._total - 1e-9), 1) if self._allocates else 1
        if self._least * len(units) > self._total:
            raise ModelError(
                f"min_share={min_share:g} asks for {self._least} units at each of {len(units)} "
                f"conditions, but the plan has {self._total} in all. Lower it.",
                code="infeasible-plan",
            )

    def run(self, advance: Callable[[int], None]) -> tuple[list[Condition], Ints]:
        """Return the best conditions and units."""
        space = self._space
        units = self._units
        shares = np.full(len(units), 1 / len(units)) if self._allocates else units / self._total
        ends = []
        for start in self._starts(shares, advance):
            ends.append(self._climb(start, shares, space.conditions, self._allocates))
            advance(1)
        point, shares = min(ends, key=lambda end: self._rank(space.conditions(end[0]), end[1]))
        if self._allocates:
            units = self._whole(space.conditions(point), shares)

        def whole(point: Floats, digits: int | None = None) -> list[Condition]:
            pairs = zip(space.conditions(point, digits), units.tolist(), strict=True)
            return [condition.among(count) for condition, count in pairs]

        if self._allocates and space.size:
            point, _ = self._climb(point, units / self._total, whole, allocate=False)
        # Between plans that are about as good, prefer the one given, and then round numbers.
        options = [(whole(point, digits), units) for digits in (*range(4, 9), None)]
        if space.given_fits and self._units.min() >= self._least:
            options.insert(0, (self._planner.conditions, self._units))
        ranks = [
            self._rank(conditions, counts / self._total, cost=ROUNDING * place)
            for place, (conditions, counts) in enumerate(options)
        ]
        advance(CLIMBS + 1 - len(ends))
        return options[ranks.index(min(ranks))]

    def meets_shares(self, conditions: list[Condition], units: Ints) -> bool:
        """Say whether enough units fail in each step."""
        return not self._rank(conditions, units / self._total)[0]

    def _log_variance(self, conditions: list[Condition], shares: Floats) -> float:
        precision = Precision(self._planner, conditions, shares)
        lost = precision.singular | precision.unreached.any(axis=1)
        if lost.any():
            return INFEASIBLE_PENALTY + float(lost.mean())
        # A quantile that the fixed parameters settle has no variance under any plan.
        return math.log(precision.variances[:, -1].mean() + 1e-30)

    def _spare(self, conditions: list[Condition]) -> Floats:
        """Return the share that fails in each step, beyond the minimum."""
        steps = [self._planner.expect(c).failing for c in conditions if len(c.start) > 1]
        return np.hstack(steps).mean(axis=0) - self._least_failing

    def _rank(
        self, conditions: list[Condition], shares: Floats, cost: float = 0.0
    ) -> tuple[float, float]:
        """Order plans by how far they miss the constraints, and then by variance."""
        short = max(-self._spare(conditions).min() - SLACK, 0.0) if self._least_failing else 0.0
        return short, self._log_variance(conditions, shares) + cost

    def _starts(self, shares: Floats, advance: Callable[[int], None]) -> list[Floats]:
        """Return good points that lie apart, so that they may belong to different optima."""
        from scipy.stats import qmc

        space = self._space
        if not space.size:
            advance(CLIMBS)
            return [space.middle]
        points = qmc.Halton(space.size, scramble=False).random(SCREENED * min(space.size, 8))
        points = np.vstack([space.middle, points])
        ranks = []
        for part in np.array_split(points, CLIMBS):
            ranks += [self._rank(space.conditions(point), shares) for point in part]
            advance(1)
        starts: list[Floats] = []
        apart = 1.5 / len(points) ** (1 / space.size)
        for index in sorted(range(len(points)), key=ranks.__getitem__):
            if all(np.abs(points[index] - start).max() > min(apart, 0.3) for start in starts):
                starts.append(points[index])
        return starts[:CLIMBS]

    def _climb(
        self,
        point: Floats,
        shares: Floats,
        conditions: Callable[[Floats], list[Condition]],
        allocate: bool,
    ) -> tuple[Floats, Floats]:
        """Search locally over the cube and, if `allocate`, the shares. Never end worse."""
        from scipy import optimize

        size = len(point)
        least = self._least / self._total

        def split(x: Floats) -> tuple[Floats, Floats]:
            return x[:size].clip(0, 1), x[size:].clip(least) if allocate else shares

        def objective(x: Floats) -> float:
            point, shares = split(x)
            return self._log_variance(conditions(point), shares / shares.sum())

        constraints: list[Any] = []
        if allocate:
            constraints.append({"type": "eq", "fun": lambda x: x[size:].sum() - 1})
        if self._least_failing:
            spare = {"type": "ineq", "fun": lambda x: self._spare(conditions(split(x)[0]))}
            constraints.append(spare)
        start = np.concatenate([point, shares]) if allocate else point
        found = optimize.minimize(
            objective,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * size + [(least, 1)] * (len(start) - size),
            constraints=constraints,
            options={"ftol": 1e-10, "eps": 1e-7, "maxiter": 100},
        )
        ends = [split(found.x), split(start)] if np.isfinite(found.x).all() else [split(start)]
        ends = [(point, shares / shares.sum()) for point, shares in ends]
        return min(ends, key=lambda end: self._rank(conditions(end[0]), end[1]))

    def _whole(self, conditions: list[Condition], shares: Floats) -> Ints:
        """Round the allocation, then move single units while that helps."""
        exact = shares * self._total
        units = np.maximum(exact.astype(int), self._least)
        while spare := self._total - units.sum():
            wanted = np.where((spare > 0) | (units > self._least), (exact - units) * spare, -np.inf)
            units[wanted.argmax()] += np.sign(spare)
        one = np.eye(len(units), dtype=int)
        while True:
            pairs = permutations(range(len(units)), 2)
            moves = [units, *(units - one[i] + one[j] for i, j in pairs if units[i] > self._least)]
            values = np.array([self._log_variance(conditions, n / self._total) for n in moves])
            if values.min() > values[0] - 1e-9:
                return units
            units = moves[values.argmin()]
