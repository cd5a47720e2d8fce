"""`BatchEffect`: the term that gives a `Model` to this family."""

from dataclasses import dataclass, field

from bayes_alt._types import Ints
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.errors import ModelError
from bayes_alt.families.batches.design import BatchDesign
from bayes_alt.families.batches.terms import BATCH_SD, batches_in
from bayes_alt.families.regression.parts import ModelParts, Wrapper
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.links import IDENTITY
from bayes_alt.model.parameters import ParameterRow, Role
from bayes_alt.model.relations import RELATIONS
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.model.terms import Term, factors_of


@dataclass(frozen=True)
class BatchEffect(Wrapper):
    """A normal effect on log life for each batch, with the standard deviation ``batch_sd``.

    ``scale`` is then that of the median batch.

    Parameters
    ----------
    column : str
        The column that names each unit's batch: a lot, a spool or an oven.
    """

    use: None = field(default=None, init=False, repr=False)

    parameter = BATCH_SD
    role = "batch"
    categorical = True

    def _checked_use(self) -> None:
        return None

    def check_place(self, relations: tuple[Term, ...], shape_relations: tuple[Term, ...]) -> None:
        """Refuse a second batch effect, and one that acts on more than the scale."""
        factors = [r for term in (*relations, *shape_relations) for r in factors_of(term)]
        if sum(isinstance(relation, Wrapper) for relation in factors) > 1:
            raise ModelError(
                "A model takes one BatchEffect, and it acts on the scale alone. For two kinds of "
                "batch, keep the one that matters more, or give the other a PerLevel.",
                code="not-supported",
            )
        if self not in relations or [r.column for r in factors].count(self.column) > 1:
            raise ModelError(
                f"{self!r} acts on the scale alone. Put it among the relations, and give its "
                "column no other relation. With one oven for each stress, add a column of ovens.",
                code="bad-model",
            )

    def parameter_rows(self) -> list[ParameterRow]:
        """Return the row of ``batch_sd``."""
        return [ParameterRow(BATCH_SD, IDENTITY, Role.EFFECT_SD)]

    def row_labels(self, records: Records) -> dict[str, Ints]:
        """Return each row's position among the batches."""
        return {"batch": batches_in(records, self.column)[0]}

    def design(self, model: ModelParts, tested: Histories, locate: Locate | None) -> Design:
        """Return the regression with this effect."""
        design = BatchDesign(model, tested, locate)
        design.batch = self.column
        return design


RELATIONS["BatchEffect"] = BatchEffect
