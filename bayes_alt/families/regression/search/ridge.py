"""The curved ridge along which a step test's scale follows its slopes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt.data.histories import time_in_steps
from bayes_alt.inference.search.geometry import TypicalExposure
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound


def typical_exposure(bound: RegressionBound) -> TypicalExposure | None:
    """Describe the median failure of a step test with a free scale and slopes."""
    structure = bound.structure
    rows = bound.observations
    is_scale = bound.parameters.having(Role.SCALE)
    if not structure.stepped or structure.nodes:
        return None
    failed = (rows.has_failed & (rows.weight > 0)).ravel().nonzero()[0]
    if not (len(failed) and is_scale.sum() == 1 and bound.parameters.having(Role.SLOPE).any()):
        return None
    times = np.broadcast_to(rows.time, rows.count.shape).ravel()[failed]
    median = times.argpartition(len(times) // 2)[len(times) // 2]
    history = rows.history[failed[median] % len(rows.history)]
    spent = time_in_steps(rows.histories.start[history], 0.0, times[median])
    log_scale = bound.centred_predictors.log_scale
    met = spent > 0
    offset = np.log(spent[met]) - log_scale.offset[history, met]
    return TypicalExposure(-log_scale.weights[history, met].T, offset, is_scale)
