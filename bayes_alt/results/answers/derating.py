"""The stress that gives a life, found by inverting the quantile and its limits."""

from dataclasses import replace

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data import columns
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile
from bayes_alt.errors import ModelError, choices, join_words, warn
from bayes_alt.results import questions
from bayes_alt.results.intervals import FROM_DRAWS, Level, Limits
from bayes_alt.results.quantities import Margin, Quantiles, Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

# Where to look for a stress: in widths of the tested range from its middle, on the relation's axis.
GRID = np.sinh(np.linspace(-9, 9, 361)) / 4


class StressSearch:
    """A row for each condition of the other stresses, and each life with its share failed."""

    def __init__(self, result: Result, column: str, at: At, lives: Floats, shares: Floats) -> None:
        design = result.design
        name = columns.find(str(column), design.columns)
        if name is None:
            raise ModelError(
                f"{column!r} is not a stress of this model. {choices(column, design.columns)}",
                code="unknown-stress",
            )
        self._result = result
        self._name = name
        self._relation = relation = next(r for r in design.relations if r.column == name)
        if relation.categorical:
            raise ModelError(
                f"{type(relation).__name__} knows {name!r} only at separate levels. Ask for the "
                "quantile at each, or use a relation such as Arrhenius or InversePower.",
                code="not-supported",
            )
        self._histories = histories = questions.conditions(design, at)
        given = at.stress if isinstance(at, Profile) else at
        if isinstance(at, LifeData) or columns.find(name, map(str, getattr(given, "keys", list)())):
            raise ModelError(
                f"{name!r} is the stress to find, so leave it out of at=.",
                code="conflicting-arguments",
            )
        self.others = replace(
            histories, stress={k: v for k, v in histories.stress.items() if k != name}
        )
        questions.warn_if_left_behind(design, [name], [*map(str, getattr(given, "keys", list)())])
        self._history = np.arange(len(histories)).repeat(len(lives))
        self._life, self._share = (np.tile(values, len(histories)) for values in (lives, shares))

        tested = result.bound.observations.histories.stress[name][result.bound.reached[0]]
        axis = relation.to_axis(tested if relation.use is None else np.append(tested, relation.use))
        self._middle = (axis.max() + axis.min()) / 2
        self._width = np.ptp(axis) or abs(self._middle) / 10 or 1.0
        grid = self._middle + self._width * GRID
        with np.errstate(all="ignore"):
            stress = relation.from_axis(grid)
            invalid, _ = relation.invalid(stress) or (False, "")
            self._grid = grid[
                ~(
                    invalid
                    | ~np.isfinite(stress)
                    | (np.abs(np.log10(np.abs(stress) + (stress == 0))) > 100)
                )
            ]
            self._grid = self._grid[
                np.isclose(relation.to_axis(relation.from_axis(self._grid)), self._grid)
            ]

        if design.has_formula:
            self._grid = self._where_defined(self._grid)

    def _where_defined(self, grid: Floats) -> Floats:
        """Keep the stretch around the test in which a formula has values, right up to its ends."""

        def has_values(positions: Floats) -> Bools:
            asked, _ = self._ratios(positions, np.zeros(len(positions), dtype=np.intp))
            return ~np.isnan(asked.at(self._result.anchor))

        for direction in (-1, 1):
            outside = grid[~has_values(grid) & (direction * (grid - self._middle) > 0)]
            if not len(outside):
                continue
            near, far = self._middle, outside[np.abs(outside - self._middle).argmin()]
            for _ in range(8):
                points = np.linspace(near, far, 33)
                first_outside = max(int(np.argmin(has_values(points))), 1)
                near, far = points[first_outside - 1], points[first_outside]
            grid = np.sort(np.append(grid[direction * (grid - near) < 0], near))
        return grid

    def _ratios(self, position: Floats, row: Ints, interval: str = "") -> tuple[Quantity, Floats]:
        """Return a quantity at these stresses, and its values where the life is just enough."""
        design = self._result.design
        stress = self._relation.from_axis(position)
        histories = self._histories.take(self._history[row]).holding(self._name, stress)
        asked = replace(Quantiles.of(design, histories), value=self._share[row])
        # Along a profile the margin has the same limits, but is smooth. These two kinds differ.
        if histories.steps == 1 or interval in ("wald", "hdi"):
            return asked, self._life[row]
        return Margin(design, asked, self._life[row]), np.ones(len(row))

    def limits(self, level: Level, interval: str) -> Limits:
        """Return the stresses, and warn of those that do not exist."""
        result = self._result
        table = np.full((4, len(self._life)), np.nan)
        start, rising = np.array([self._crossing(row) for row in range(len(self._life))]).T
        if np.isnan(start).any():
            warn(
                f"No value of {self._name!r} gives {self._named(np.isnan(start))} under this "
                "model, so the answer is NaN. Check the life's unit, and the other stresses.",
                code="no-such-stress",
            )
        row = (~np.isnan(start)).nonzero()[0]
        if not len(row):
            return Limits(*table)
        start = start[row]
        rising = rising[row]
        plain = result.INTERVALS[0]
        centre = self._solve(start, rising, row, "estimate", level, plain)
        table[0, row] = self._stress(centre)
        table[1, row] = self._se(np.where(np.isfinite(centre), centre, start), row, interval)
        for i, (side, direction) in enumerate((("lower", -1.0), ("upper", 1.0)), 2):
            position = np.full(len(row), direction * np.inf)
            # A limit on the side of longer life is where the lower limit of life is enough.
            for end, is_end in (("lower", rising == direction), ("upper", rising != direction)):
                if level.side in ("both", side) and is_end.any():
                    one = (
                        level.one_sided(end) if interval != "hdi" or level.side != "both" else level
                    )
                    position[is_end] = self._solve(
                        start[is_end], rising[is_end], row[is_end], end, one, interval
                    )
                    unsure = np.isin(np.arange(len(self._life)), row[is_end & np.isinf(position)])
                    if end == "lower" and unsure.any():
                        warn(
                            f"No value of {self._name!r} assures {self._named(unsure)} at this "
                            f"confidence, so the {side} limit is the end of its range. Test more "
                            "units, or at lower stress.",
                            code="no-such-stress",
                        )
            table[i, row] = self._stress(position)
        return Limits(*table)

    def check_default(self, stress: Floats, level: Level) -> None:
        """Check the default interval on the lives at these answers, whose limits give theirs."""
        row = np.flatnonzero(np.isfinite(stress))
        if len(row):
            asked, _ = self._ratios(self._relation.to_axis(stress[row]), row)
            self._result.check_default(asked, Level(level.ci_prob))

    def _named(self, rows: np.ndarray) -> str:
        pairs = zip(self._share[rows], self._life[rows], strict=True)
        return join_words(
            dict.fromkeys(f"a {questions.quantile_name(p)} life of {t:g}" for p, t in pairs)
        )

    def _stress(self, position: Floats) -> Floats:
        with np.errstate(all="ignore"):
            stress = self._relation.from_axis(position)
        return np.where(position == np.inf, np.inf, np.where(np.isnan(stress), position, stress))

    def _crossing(self, row: int) -> tuple[float, float]:
        """Return about where the fitted life is the one needed, and the way in which it grows."""
        grid = self._grid
        asked, enough = self._ratios(grid, np.full(len(grid), row))
        gap = (asked.at(self._result.anchor) - np.log(enough)).clip(-1e3, 1e3)
        has_values = ~np.isnan(gap[:-1] + gap[1:])  # A formula need not hold at every stress.
        found = np.flatnonzero(((gap[:-1] < 0) != (gap[1:] < 0)) & has_values)
        if not len(found):
            return np.nan, np.nan
        i = found[np.abs(grid[found] - self._middle).argmin()]
        position = grid[i] + (grid[i + 1] - grid[i]) * gap[i] / (gap[i] - gap[i + 1])
        if (np.abs(grid[found] - position) < 3 * self._width).sum() > 1:
            warn(
                f"Life is not monotone in {self._name!r}, and several values give "
                f"{self._named(np.array([row]))}. The answer is the one nearest to the test.",
                code="several-stresses",
            )
        return position, np.sign(gap[i + 1] - gap[i])

    def _solve(
        self, start: Floats, rising: Floats, row: Ints, end: str, level: Level, interval: str
    ) -> Floats:
        """Return where one column of the quantile's answer equals the life, or else an infinity."""
        from scipy.optimize.elementwise import find_root

        def gap(position: Floats, row: Ints) -> Floats:
            asked, enough = self._ratios(position.ravel(), row.ravel(), interval)
            life = getattr(self._result.answer(asked, level, interval), end).ravel()
            return np.log(np.nan_to_num(life / enough, nan=0.0).clip(1e-30, 1e30)).reshape(
                row.shape
            )

        first = gap(start, row)
        direction = np.where(first < 0, rising, -rising)
        near = start.copy()
        far = start.copy()
        live = np.arange(len(row))
        step = self._width / 16
        closed = np.zeros(len(row), dtype=bool)
        while len(live):
            near[live] = far[live]
            far[live] = (start[live] + step * direction[live]).clip(*self._grid[[0, -1]])
            closed[live] = (gap(far[live], row[live]) < 0) != (first[live] < 0)
            live = live[~closed[live] & (far[live] != near[live])]
            step = 2 * step
        position = direction * np.inf
        if closed.any():
            # A simulated limit is rough, and each value of it takes a while.
            tolerance = self._width * (1e-4 if interval == "calibrated" else 1e-9)
            bracket = np.sort([near[closed], far[closed]], axis=0)
            found = find_root(
                gap, tuple(bracket), args=(row[closed],), tolerances={"xatol": tolerance}
            )
            position[closed] = found.x
        return position

    def _se(self, position: Floats, row: Ints, interval: str) -> Floats:
        """Return the deviation of log life over its slope against stress."""
        result = self._result
        asked = self._ratios(position, row)[0]
        if interval in FROM_DRAWS:
            spread = asked.at(result.draws(interval)).std(axis=0, ddof=1)
        else:
            estimate, se, *_ = result.answer(asked, Level(), None)
            with np.errstate(invalid="ignore"):
                spread = (se / estimate)[0]
        ends = position + 1e-2 * self._width * np.array([[-1.0], [1.0]])
        low, high = (self._ratios(place, row)[0].at(result.anchor) for place in ends)
        return spread * np.abs(np.diff(self._stress(ends), axis=0)[0] / (high - low))
