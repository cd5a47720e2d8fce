"""The plans that `optimize_plan` may choose from, as the points of a unit cube."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data import columns
from bayes_alt.data.profile import Profile
from bayes_alt.errors import ModelError, choices, join_words, require_choice, require_number
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.relations import Relation
from bayes_alt.planning.information import Condition
from bayes_alt.planning.precision import Planner
from bayes_alt.plans.censoring import TypeII, is_list
from bayes_alt.plans.plan import Plan, profiles_of, stress_names

VARIABLE = ("allocation", "levels", "times")
# A step takes at least this share of the range that is open to it, and leaves as much.
SHORTEST = 1e-6
# No change of stress is tried after this share of the units has failed.
LATEST = 0.9999

type Range = tuple[float, float]


class Levels:
    """The lower levels of one stress. The level furthest from use stays where it is.

    Under a single relation a level between two others adds nothing but a check of the model, and a
    free search would merge it with one of them. So only the lowest is free, and the others keep
    their relative places along the relation's axis.
    """

    def __init__(
        self, relations: Sequence[Relation], tested: set[float], bounds: Range | None
    ) -> None:
        self._relation = relation = relations[0]
        top = max(sorted(tested), key=lambda level: (abs(level - relation.use), level))
        self._given = sorted(tested - {top}, key=lambda level: -abs(level - top))
        span = [relation.use, *tested]
        low, high = bounds or (min(span), max(span))
        for each in relations:
            if (problem := each.invalid(np.array([low, high]))) and problem[0].any():
                raise ModelError(
                    f"A bound on {relation.column!r} {problem[1]}", code="bad-plan-bounds"
                )
        self.bounds = (low, min(high, top)) if top > relation.use else (max(low, top), high)
        self._top = relation.to_axis(np.array(top))
        gaps = relation.to_axis(np.array(self._given)) - self._top
        self._places = gaps[:, None] / gaps[0] if len(relations) == 1 else np.eye(len(gaps))
        self.size = self._places.shape[1]
        self._low, self._high = relation.to_axis(np.array(self.bounds)) - self._top
        nearest = self._places[self._places > 0].min()
        self._low, self._high = (
            max(self._low, self._low / nearest),
            min(self._high, self._high / nearest),
        )
        if self._low > self._high or self.bounds[0] >= self.bounds[1]:
            raise ModelError(
                f"The lower levels of {relation.column!r} do not fit between {low:g} and {high:g}: "
                f"the highest stays at {top:g}, and they keep their relative spacing below it. "
                "Widen the bounds, or start from other levels.",
                code="bad-plan-bounds",
            )
        self._magnitude = math.floor(math.log10(max(span) - min(span))) + 1

    def __call__(self, point: Floats, digits: int | None) -> dict[float, float]:
        """Map each given level to its new value."""
        gaps = self._places @ (self._low + point * (self._high - self._low))
        values = self._relation.from_axis(self._top + gaps[np.argsort(-np.abs(gaps))])
        values = values.round(digits - self._magnitude) if digits else values
        return dict(zip(self._given, values.clip(*self.bounds).tolist(), strict=True))

    @property
    def given_fits(self) -> bool:
        """Whether the plan's own levels lie within the bounds."""
        return all(self.bounds[0] <= level <= self.bounds[1] for level in self._given)


class Candidates:
    """The stresses and change times that may vary. The allocation is apart from them.

    Attributes
    ----------
    vary : set of str
        What was asked to vary.
    size : int
        The dimension of the cube: the levels, then each profile's change times.
    """

    def __init__(self, planner: Planner, plan: Plan, vary: Any, bounds: Any) -> None:
        self._planner = planner
        self._plan = plan
        self._given = planner.conditions
        changes = sum(len(condition.start) - 1 for condition in self._given)
        tested = {
            name: {value for condition in self._given for value in condition.stress[index]}
            for index, name in enumerate(planner.design.columns)
        }
        relations = {
            name: [r for r in planner.design.relations if r.column == name] for name in tested
        }
        movable = [n for n in tested if len(tested[n]) > 1 and not relations[n][0].categorical]
        if any(condition.path for condition in self._given):
            if any(name in str(vary) for name in ("levels", "times")):
                raise ModelError(
                    "The levels and times of a profile that cycles, ramps or switches off cannot "
                    "be optimised. Use vary='allocation', or compare plans with evaluate_plan.",
                    code="cannot-vary",
                )
            movable = []
            changes = 0
        possible = {"allocation": len(self._given) > 1, "levels": movable, "times": changes}
        self.vary = _checked_vary(vary, possible)
        movable = movable if "levels" in self.vary else []
        ranges = _checked_bounds(bounds, [*movable, "times"] if "times" in self.vary else movable)
        self._levels = {
            name: Levels(relations[name], tested[name], ranges.get(name))
            for name in [name for name in movable if name in ranges] or movable
        }
        self._window = ranges.get("times", (0.0, math.inf))
        stop = min((c.stop for c in self._given if len(c.start) > 1), default=math.inf)
        if self._window[0] >= stop or self._window[1] <= 0:
            raise ModelError(
                f"The bounds on the change times, {self._window}, leave no time within the test, "
                f"which runs from 0 to {stop:g}.",
                code="bad-plan-bounds",
            )
        self.size = sum(levels.size for levels in self._levels.values())
        if "times" in self.vary:
            self.size += changes

    @property
    def given_fits(self) -> bool:
        """Whether the plan that was given lies within the bounds."""
        low, high = self._window
        in_time = all(low <= time <= high for c in self._given for time in c.start[1:])
        return in_time and all(levels.given_fits for levels in self._levels.values())

    @property
    def middle(self) -> Floats:
        """The point with levels in mid-range, and steps of about equal weight."""
        point = [0.5] * sum(levels.size for levels in self._levels.values())
        if "times" in self.vary:
            point += [1 / left for c in self._given for left in range(len(c.start), 1, -1)]
        return np.array(point)

    def conditions(self, point: Floats, digits: int | None = None) -> list[Condition]:
        """Return the conditions at a point, with levels and times rounded to so many `digits`."""
        moved = {}
        found = []
        for name, levels in self._levels.items():
            moved[name], point = levels(point[: levels.size], digits), point[levels.size :]
        for condition in self._given:
            pairs = zip(self._planner.design.columns, condition.stress, strict=True)
            stress = tuple(tuple(moved.get(n, {}).get(v, v) for v in steps) for n, steps in pairs)
            condition = condition._replace(stress=stress)
            if "times" in self.vary and (changes := len(condition.start) - 1):
                start = self._change_times(condition, point[:changes], digits)
                point = point[changes:]
                condition = condition._replace(start=start)
            found.append(condition)
        return found

    def _change_times(
        self, condition: Condition, point: Floats, digits: int | None
    ) -> tuple[float, ...]:
        """Let each step take a part of what is left of the test, at the central truth."""
        design = self._planner.design
        low, high = self._window
        life: Any = design.predictors(condition.history(design))(self._planner.centre)
        final = -np.log1p(-min(condition.share, LATEST))
        start = [0.0]
        hazard = np.zeros(1)
        for step, part in enumerate(SHORTEST + point * (1 - 2 * SHORTEST)):
            # Under cumulative exposure, units enter a step as if they had spent `age` in it.
            held = life.held_at(step)
            now = start[-1]
            age = held.time_for(hazard)
            earliest = max(now, low)
            entered = age + (earliest - now)
            room = np.clip(
                held.time_for(final) - entered, 0.0, min(condition.stop, high) - earliest
            )
            time = earliest + _length(held, entered, room, part)
            if digits:
                shorter = (min(max(float(f"{time:.{d}g}"), low), high) for d in range(digits, 13))
                time = next((short for short in shorter if short > now), time)
            start.append(max(time, now * (1 + 1e-12)))
            hazard = held.cumulative_hazard(age + (start[-1] - now))
        return tuple(start)

    def plan(self, conditions: Sequence[Condition], units: Sequence[int]) -> Plan:
        """Write conditions as a plan, which keeps the stresses that the model does not use."""
        plan = self._plan
        names = self._planner.design.columns
        moved = {columns.find(n, stress_names(plan)): names.index(n) for n in self._levels}
        stress: Any = plan.stress
        if self.size and profiles_of(plan):
            stress = [
                Profile(c.start, profile.stress | {str(h): c.stress[i] for h, i in moved.items()})
                for c, profile in zip(conditions, profiles_of(plan), strict=True)
            ]
            stress = stress[0] if isinstance(plan.stress, Profile) else stress
        elif self.size:
            stress = {**stress} | {
                h: [c.stress[i][0] for c in conditions] for h, i in moved.items()
            }
        censoring = plan.censoring
        if isinstance(censoring, TypeII) and tuple(units) != plan.units:
            censoring = TypeII([round(c.share * n) for c, n in zip(conditions, units, strict=True)])
        return Plan(stress, units, censoring)


def _length(life: Lifetime, age: Floats, room: Floats, part: float) -> float:
    """Return the length of a step that takes this `part` of the `room` after `age`.

    A part of the time, ``a = part * room``, skips over the failures of a heavy tail. A part of the
    failures, b with ``F(age + b) - F(age) = part * (F(age + room) - F(age))``, skips over the quiet
    start of a steep life. Their harmonic mean does neither.
    """
    first, last = (-np.expm1(-life.cumulative_hazard(time)) for time in (age, age + room))
    with np.errstate(divide="ignore"):
        by_failures = (life.time_for(-np.log1p(-(first + part * (last - first)))) - age).item()
    by_time = part * room.item()
    return 2 / (1 / by_time + 1 / by_failures) if 0 < by_failures <= room.item() else by_time


def _checked_vary(vary: Any, possible: Mapping[str, Any]) -> set[str]:
    lacks = {
        "allocation": "the plan has a single condition",
        "levels": "no stress has two or more levels and a relation that interpolates between them",
        "times": "the plan has no change in a stress of the model",
    }
    if vary is None:
        vary = [name for name in ("allocation", "times") if possible[name]] or "allocation"
    names = list(vary) if is_list(vary) or (isinstance(vary, set) and vary) else [vary]
    for name in names:
        require_choice("vary", name, VARIABLE)
        if not possible[name]:
            others = [repr(other) for other in VARIABLE if possible[other]]
            raise ModelError(
                f"The {name} cannot vary, because {lacks[name]}. "
                + (f"Here vary= can take {join_words(others)}." if others else "Add a condition."),
                code="cannot-vary",
            )
    return set(names)


def _checked_bounds(bounds: Any, names: list[str]) -> dict[str, Range]:
    if bounds is None:
        return {}
    if not names:
        raise ModelError(
            "bounds= limits levels and times, but vary= names neither. Add one.",
            code="conflicting-arguments",
        )
    if not isinstance(bounds, Mapping):
        if len(names) > 1:
            raise ModelError(
                f"Say what the bounds are for, as in bounds={{{names[0]!r}: (low, high)}}. "
                f"{choices('', names)}",
                code="bad-plan-bounds",
            )
        bounds = {names[0]: bounds}
    checked = {}
    for key, pair in bounds.items():
        name = next((name for name in names if columns.find(name, [str(key)])), None)
        if name is None:
            raise ModelError(
                f"bounds= names {key!r}, which does not vary. {choices(key, names)}",
                code="bad-plan-bounds",
            )
        if not is_list(pair) or len(pair) != 2:
            raise ModelError(
                f"The bounds on {key!r} are a pair (low, high), not {pair!r}.",
                code="bad-plan-bounds",
            )
        low, high = pair
        low = require_number(f"The lower bound on {key!r}", low)
        if not (name == "times" and isinstance(high, float) and high == math.inf):
            high = require_number(f"The upper bound on {key!r}", high)
        if low >= high:
            raise ModelError(
                f"The bounds on {key!r} must rise, but they are {pair!r}.", code="bad-plan-bounds"
            )
        checked[name] = low, high
    return checked
