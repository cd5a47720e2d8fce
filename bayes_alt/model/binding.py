"""Bind any kind of model to a user's data, to a plan's stresses, or to simulated rows."""

import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Ints
from bayes_alt.data.columns import find, refuse_rows
from bayes_alt.data.failure_modes import causes_of, is_status
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.reading import read_data
from bayes_alt.errors import DataError
from bayes_alt.model import sizes
from bayes_alt.model.batches import BatchBound, batches_in
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.parts import AnyParts, ModeParts, batch_of, columns_of, stresses_of
from bayes_alt.model.regression import Locate, Regression
from bayes_alt.model.system import SystemBound, SystemRegression


def regression_of(model: AnyParts, tested: Histories, locate: Locate | None = None) -> Regression:
    """Bind a model to the stresses of a test."""
    if isinstance(model, ModeParts):
        return SystemRegression(model, tested, locate)
    return Regression(model, tested, locate)


def bind(regression: Regression, observations: Observations) -> BoundModel:
    """Bind a regression to the rows of a test, or of a batch of replicates."""
    if isinstance(regression, SystemRegression):
        return SystemBound(regression, observations)
    return (BoundModel if regression.batch is None else BatchBound)(regression, observations)


def bind_data(model: AnyParts, data: Any, *, limited: bool = True) -> BoundModel:
    """Bind a model to a user's data. A saved fit is not `limited` in size."""
    data = as_life_data(data, model)
    observations, order = observe(data, model)
    locate = partial(records_of(data).locate, stresses_of(model))
    regression = regression_of(model, observations.histories, locate)
    if limited:
        sizes.require_room_for_parameters(regression)
    bound = bind(regression, observations)
    if limited:
        sizes.require_room_for_nodes(bound)
    bound.regression.time_unit = records_of(data).time_unit
    if isinstance(bound, BatchBound):
        bound.labels = batches_in(records_of(data), str(bound.regression.batch))[1]
    if bound.structure.nodes:
        for each in bound.parts if isinstance(bound, SystemBound) else [bound]:
            _refuse_failures_while_off(each, records_of(data).table.index[order])
    return bound


def as_life_data(data: Any, model: AnyParts) -> LifeData:
    """Accept a `LifeData`, a table or a path, as the data of this model."""
    if not isinstance(data, LifeData):
        data = _read(data, model)
    records = records_of(data).for_stresses(columns_of(model))
    return data if records is records_of(data) else life_data_of(records)


def _read(source: Any, model: AnyParts) -> LifeData:
    read: Any = partial(read_data if isinstance(source, str | os.PathLike) else LifeData, source)
    if not isinstance(model, ModeParts):
        return read()
    try:
        data = read()
    except DataError as error:
        # The column of modes may be the only status there is.
        if error.code != "unclear-status" or not _offers_as_event(error, model.column):
            raise
        data = read(event=model.column)
    # Modes called S and F are no status.
    return read(event=False) if is_status(records_of(data), model.column) else data


def _offers_as_event(error: DataError, name: str) -> bool:
    return any(find(name, [str(remedy.get("event"))]) for remedy in error.remedies)


def observe(data: LifeData, model: AnyParts) -> tuple[Observations, Ints]:
    """Return the data as observations, and the data's row number for each of their rows."""
    records = records_of(data)
    histories, history = records.histories(stresses_of(model))
    # NumPy sorts short integers in linear time.
    order = np.argsort(history.astype(np.min_scalar_type(len(histories))), kind="stable")
    lower, upper, count = (array[order][None] for array in records.outcomes)
    entry = causes = batch = None
    if (column := batch_of(model)) is not None:
        batch = batches_in(records, column)[0][order]
    if records.entry is not None and records.entry.any():
        entry = records.entry[order][None]
    if isinstance(model, ModeParts):
        causes = causes_of(records, model.column, list(model.modes))[order][None]
    rows = history[order], lower, upper, count, entry, causes, batch
    return Observations(histories, *rows, stopped=records.stopped), order


def _refuse_failures_while_off(bound: BoundModel, labels: pd.Index) -> None:
    rows, life = bound.observations, bound.lifetime(bound.origin)
    # With every slope at 0, exposure is the time switched on.
    idle = life.log_exposure(rows.upper[0]) == life.log_exposure(rows.lower[0])
    idle = np.where(rows.lower == rows.upper, np.isinf(life.log_rate(rows.lower[0])), idle)[0]
    refuse_rows(
        idle & (rows.count[0] > 0),
        labels,
        lambda i: f"the unit failed at {rows.upper[0, i]:g}, while its profile was off (stress 0)",
        "Nothing ages then. Check the times against the profile. If the failure was only found "
        "then, give the time when the unit was last seen running as its lower bound.",
        code="failure-while-off",
    )
