"""Competing modes, bound to stresses and to data. The likelihood is the product of the modes'."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, cast

import numpy as np
from scipy.linalg import block_diag

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories, select
from bayes_alt.data.records import BY_TIES
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.distributions import Exponential
from bayes_alt.model.functions import functions_of
from bayes_alt.model.lifetime import Lifetime
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterTable
from bayes_alt.model.parts import ModeParts
from bayes_alt.model.predictors import LinearPredictor, Predictors
from bayes_alt.model.regression import Locate, Regression
from bayes_alt.model.system_lifetime import SystemLifetime


def prefix_of(mode: Any) -> str:
    """Return what goes before the names of a mode's parameters."""
    return f"{show(mode)}."


@dataclass(frozen=True, eq=False)
class SystemPredictors(Predictors):
    """The modes' predictors. `log_scale` holds their weights side by side, to show what enters."""

    parts: tuple[Predictors, ...] = ()
    slices: tuple[slice, ...] = ()

    def __call__(self, parameters: Floats) -> Lifetime:
        """Return the life of a unit that is open to all the modes."""
        lives = self.lives(parameters)
        if len(lives) == 1:
            return lives[0]
        return SystemLifetime(functions_of(self.life), [], lives, len(self))

    def lives(self, parameters: Floats) -> list[Lifetime]:
        """Return each mode's own life."""
        return [
            part(parameters[..., own]) for part, own in zip(self.parts, self.slices, strict=True)
        ]

    def take(self, histories: Any) -> "SystemPredictors":
        """Select histories."""
        parts = tuple(part.take(histories) for part in self.parts)
        paths = next((part.paths for part in parts if part.paths), None)
        start, scale = select(self.start, histories), self.log_scale.take(histories)
        return replace(self, start=start, log_scale=scale, paths=paths, parts=parts)

    def tail(self, parameters: Floats) -> Floats:
        """Return the power with which survival falls: the sum of the modes'."""
        tails = [
            part.tail(parameters[..., own])
            for part, own in zip(self.parts, self.slices, strict=True)
        ]
        return sum(tails[1:], tails[0])

    def differs_in_form(self, other: Any) -> bool:
        """Say whether life along the other's histories is more than a multiple of life here."""
        if len(self.parts) == 1:
            return self.parts[0].differs_in_form(other.parts[0])
        return True


class SystemRegression(Regression):
    """The regressions of all the modes, on the stresses that any of them has.

    Its `life` gives the paper on which the system's survival is drawn.
    """

    def __init__(self, model: ModeParts, tested: Histories, locate: Locate | None = None) -> None:
        self.modes = {k: Regression(each, tested, locate) for k, each in model.modes.items()}
        parts = list(self.modes.values())
        self.model = cast(Any, type(model))(
            model.column, {k: r.model for k, r in self.modes.items()}
        )
        self.life, self.tested = parts[0].life if len(parts) == 1 else Exponential(), tested
        self.relations = [relation for part in parts for relation in part.relations]
        self.levels = [levels for part in parts for levels in part.levels]
        self.columns = tuple(dict.fromkeys(relation.column for relation in self.relations))
        every = [
            row._replace(name=prefix_of(mode) + row.name)
            for mode, part in self.modes.items()
            for row in part.parameters.every.values()
        ]
        self.parameters = ParameterTable(self.model, {row.name: row for row in every})
        ends = accumulate((len(part.parameters) for part in parts), initial=0)
        self.slices = tuple(slice(*pair) for pair in pairwise(ends))

    def predictors(self, histories: Histories) -> SystemPredictors:
        """Return the modes' parameters along these histories."""
        parts = tuple(part.predictors(histories) for part in self.modes.values())
        weights = np.concatenate([part.log_scale.weights for part in parts], axis=-1)
        scale = LinearPredictor(weights, parts[0].log_scale.offset)
        shapes = LinearPredictor(np.zeros((1, 0, weights.shape[-1])), np.zeros((1, 0)))
        paths = next((part.paths for part in parts if part.paths), None)
        return SystemPredictors(
            self.life, histories.start, scale, shapes, paths, None, parts, self.slices
        )

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which no mode is off."""
        return np.logical_and.reduce([part.is_on(stress, shape) for part in self.modes.values()])


class SystemBound(BoundModel):
    """Each mode's `BoundModel`, in which the other modes' failures are survivors when last seen."""

    def __init__(self, regression: SystemRegression, observations: Observations) -> None:
        self.slices, self.parts = regression.slices, list[BoundModel]()
        # The failures of all the modes stopped the test, and not those of one.
        stopped = BY_TIES if observations.stopped == "failure" else observations.stopped
        for bit, part in enumerate(regression.modes.values()):
            own = cast(Any, observations.causes) >> bit & 1 > 0
            lower = np.where(own, observations.lower, observations.end)
            upper = np.where(own, observations.upper, np.inf)
            rows = replace(observations, lower=lower, upper=upper, causes=None, stopped=stopped)
            self.parts.append(BoundModel(part, rows))
        super().__init__(regression, observations)

    def _centre(self, failed: Floats) -> None:
        self.matrix = block_diag(*(part.matrix for part in self.parts))
        self.origin = np.concatenate([part.origin for part in self.parts])

    @cached_property
    def unreached(self) -> Bools:
        """Mark each mode's parameters that no unit reached."""
        return np.hstack([part.unreached for part in self.parts])
