"""A model bound to observations, with the centred coordinates in which it is solved."""

import os
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.reading import read_data
from bayes_alt.model.design import Design, Linear
from bayes_alt.model.likelihood import Structure
from bayes_alt.model.observations import Observations
from bayes_alt.model.specification import Model, require_model


def as_life_data(data: Any) -> LifeData:
    """Accept a `LifeData`, a table or a path."""
    if isinstance(data, LifeData):
        return data
    return read_data(data) if isinstance(data, str | os.PathLike) else LifeData(data)


def observe(data: LifeData, stresses: tuple[str, ...]) -> tuple[Observations, Ints]:
    """Return the data as observations, and the data's row number for each of their rows."""
    histories, history = data._histories(stresses)
    # NumPy sorts short integers in linear time.
    order = np.argsort(history.astype(np.min_scalar_type(len(histories))), kind="stable")
    arrays = (array[order][None] for array in (data._lower, data._upper, data._count))
    return Observations(histories, history[order], *arrays), order


class Problem:
    """A design and its observations: one test, or a batch of them.

    Raw parameters are nearly collinear, because use conditions lie far from the tested ones. In
    *centred* coordinates a scale is the log life at the centre of the tested stresses, counted
    from the centre of the log times, and a slope is per standard deviation of its covariate.
    They are the same in any units. The working vector is ``matrix @ centred + origin``.
    """

    def __init__(self, design: Design, observations: Observations) -> None:
        self.design, self.observations = design, observations
        histories = observations.histories
        self.structure = Structure(design.life, histories.steps > 1, observations.has_intervals)
        self.log_scale = design.log_scale(histories)
        self.ends = observations.by_step(observations.weight)
        """The units whose record ends in each (test, history, step)."""
        self.failures = observations.by_step(observations.weight * observations.has_failed)
        self._centre()

    @classmethod
    def of(cls, model: Model, data: Any) -> "Problem":
        """Bind a model to a user's data."""
        require_model(model)
        data = as_life_data(data)
        observations, _ = observe(data, model._columns)
        design = Design(model, observations.histories, partial(data._locate, model._columns))
        return cls(design, observations)

    @cached_property
    def reached(self) -> Bools:
        """Mark the (test, history, step) cells in which some unit spent time."""
        return np.cumsum(self.ends[..., ::-1], axis=-1)[..., ::-1] > 0

    @cached_property
    def unreached(self) -> Bools:
        """Mark, by test, the parameters of `PerLevel` steps that no unit reached."""
        if not self.structure.stepped:
            return np.zeros((len(self.ends), len(self.design.names)), dtype=bool)
        seen = np.tensordot(self.reached, self.log_scale.weights != 0, axes=2)
        return self.design.is_level & ~seen

    def _centre(self) -> None:
        design, observations = self.design, self.observations
        size = len(design.names)
        covariates = self.log_scale.weights.reshape(self.log_scale.offset.size, size)
        covariates = covariates * design.is_slope
        tested = self.reached.any(axis=0).ravel()
        tested = tested / max(tested.sum(), 1)
        # Life is known best where the failures are.
        weight = self.failures.sum(axis=0).ravel() + tested
        weight /= max(weight.sum(), 1)
        self.mean = weight @ covariates
        around = tested @ covariates if design.is_scale.any() else 0.0
        deviation = np.sqrt(tested @ (covariates - around) ** 2)
        # At a single level, the distance from use conditions is the only yardstick there is.
        distance = np.abs(self.mean)
        deviation = np.where(deviation > 1e-12 * distance, deviation, distance)
        self.unit = 1 / np.where(deviation > 0, deviation, 1.0)

        counted = observations.weight * observations.has_failed
        counted = counted if self.failures.any() else observations.weight
        centre = (counted * observations.log_time).sum() / max(counted.sum(), 1e-300)
        self.origin: Floats = design.is_scale * (centre - weight @ self.log_scale.offset.ravel())
        self.matrix: Floats = (np.eye(size) - design.is_scale[:, None] * self.mean) * self.unit
        weights, offset = self.log_scale.weights, self.log_scale.offset
        flat = weights.reshape(offset.size, size)
        self.centred_log_scale = Linear(
            (flat @ self.matrix).reshape(weights.shape),
            (flat @ self.origin).reshape(offset.shape) + offset,
        )

    def working(self, centred: Floats) -> Floats:
        """Map centred coordinates, on the last axis, to working vectors."""
        return centred @ self.matrix.T + self.origin

    def centred(self, working: Floats) -> Floats:
        """Invert `working`."""
        return (working - self.origin) @ np.linalg.inv(self.matrix).T
