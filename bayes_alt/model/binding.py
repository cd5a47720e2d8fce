"""Bind any kind of model to a user's data."""

import os
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from bayes_alt._types import Ints
from bayes_alt.data.columns import find
from bayes_alt.data.failure_modes import is_status
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.reading import read_data
from bayes_alt.errors import DataError
from bayes_alt.model import sizes
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.description import (
    Description,
    columns_of,
    design_of,
    other_columns_of,
    row_labels_of,
    stresses_of,
)
from bayes_alt.model.observations import Observations


def bind_data(model: Description, data: Any, *, limited: bool = True) -> BoundModel:
    """Bind a model to a user's data. A saved fit is not `limited` in size."""
    data = as_life_data(data, model)
    records = records_of(data)
    observations, order = observe(data, model)
    design = design_of(model, observations.histories, partial(records.locate, stresses_of(model)))
    design.time_unit = records.time_unit
    if limited:
        sizes.require_room_for_parameters(design)
    bound = design.bind(observations)
    if limited:
        sizes.require_room_for_nodes(bound)
    bound.link_to_table(records, order)
    return bound


def as_life_data(data: Any, model: Description) -> LifeData:
    """Accept a `LifeData`, a table or a path, as the data of this model."""
    if not isinstance(data, LifeData):
        data = _read(data, model)
    records = records_of(data).for_stresses(columns_of(model))
    return data if records is records_of(data) else life_data_of(records)


def _read(source: Any, model: Description) -> LifeData:
    read: Any = partial(read_data if isinstance(source, str | os.PathLike) else LifeData, source)
    causes = other_columns_of(model).get("mode")
    if causes is None:
        return read()
    try:
        data = read()
    except DataError as error:
        # The column of modes may be the only status there is.
        if error.code != "unclear-status" or not _offers_as_event(error, causes):
            raise
        data = read(event=causes)
    # Modes called S and F are no status.
    return read(event=False) if is_status(records_of(data), causes) else data


def _offers_as_event(error: DataError, name: str) -> bool:
    return any(find(name, [str(remedy.get("event"))]) for remedy in error.remedies)


def observe(data: LifeData, model: Description) -> tuple[Observations, Ints]:
    """Return the data as observations, and the data's row number for each of their rows."""
    records = records_of(data)
    histories, history = records.histories(stresses_of(model))
    # NumPy sorts short integers in linear time.
    order = np.argsort(history.astype(np.min_scalar_type(len(histories))), kind="stable")
    lower, upper, count = (array[order][None] for array in records.outcomes)
    entry = None
    if records.entry is not None and records.entry.any():
        entry = records.entry[order][None]
    labels = {name: values[..., order] for name, values in row_labels_of(model, records).items()}
    rows = Observations(histories, history[order], lower, upper, count, entry)
    return replace(rows, stopped=records.stopped, **cast(Any, labels)), order
