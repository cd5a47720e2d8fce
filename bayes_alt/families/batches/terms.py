"""The batches of a table, and the models in which they have no effect or a known one."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.data.records import Records
from bayes_alt.errors import DataError
from bayes_alt.families.regression.parts import ModelParts, terms_of, with_changes
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.relations import TYPICAL, Relation
from bayes_alt.model.stress_ranges import batch_positions
from bayes_alt.model.terms import Term

BATCH_SD = "batch_sd"


@dataclass(frozen=True)
class KnownBatch(Relation):
    """An effect on log life for each tested batch. Its use value is the median batch, with none."""

    use: Any = TYPICAL

    parameter = "batch_effect"
    categorical = True
    by_level = True
    expected_sign = 0

    def levels(self, stress: Values) -> tuple[Any, ...]:
        """Return the batches, in order."""
        return tuple(np.unique(stress).tolist())

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return an indicator for each batch."""
        position = {level: i for i, level in enumerate(levels)}
        codes = np.array(
            [position.get(value, -1) for value in stress.ravel().tolist()], dtype=np.intp
        )
        return (codes.reshape(*stress.shape, 1) == np.arange(len(levels))).astype(float)


def batches_in(records: Records, column: str) -> tuple[Ints, Values]:
    """Return each row's position among the batches, and their labels."""
    histories, history = records.histories({column: False})
    names, codes = batch_positions(column, histories.stress[column], DataError)
    return codes[history], names


def without_batches[M: ModelParts](model: M, *instead: Term) -> M:
    """Return the model of the median batch, or of one with other terms in place of its effect."""
    fixed = {name: value for name, value in model.fixed.items() if name != BATCH_SD}
    priors = {name: prior for name, prior in model.priors.items() if name != BATCH_SD}
    return with_changes(model, relations=[*terms_of(model), *instead], fixed=fixed, priors=priors)


def with_known_batches(design: Design) -> ModelParts:
    """Return the model in which each tested batch's effect is a parameter."""
    return without_batches(cast(ModelParts, design.model), KnownBatch(str(design.batch)))
