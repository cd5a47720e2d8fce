"""A log-survival formula at the stresses of a test."""

from collections.abc import Callable, Mapping

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, join_words
from bayes_alt.general.bound import FormulaBound
from bayes_alt.general.lifetime import FormulaPredictors
from bayes_alt.general.validity import require_survival
from bayes_alt.model.formula import Formula, on_link_scale
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.description import Description
from bayes_alt.model.interfaces.design import Design, Passage
from bayes_alt.model.links import Parameter
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterRow, ParameterTable
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.results.extension import Extension


class FormulaDesign(Design):
    """The design of any life at constant stress.

    Parameters
    ----------
    formula
        The log survival, in the natural values of the parameters.
    parameters
        The start and the range of each, in the formula's order.
    """

    has_formula = True

    def __init__(
        self,
        model: Description,
        formula: Formula,
        parameters: Mapping[str, Parameter],
        tested: Histories,
        locate: Locate | None = None,
    ) -> None:
        super().__init__(model, tested, locate)
        rows = [ParameterRow.stated(*item, formula) for item in parameters.items()]
        self.parameters = ParameterTable(model, {row.name: row for row in rows})
        self.formula = on_link_scale(formula, rows, model.fixed)
        """The log survival, in the unconstrained free parameters."""
        self._as_written = formula
        self._require_constant(tested)

    def predictors(self, histories: Histories) -> FormulaPredictors:
        """Return life at these stresses."""
        self._require_constant(histories)
        columns = [histories.stress[column][:, 0] for column in self.formula.columns]
        stress = np.array(columns, dtype=float).reshape(len(columns), len(histories)).T
        return FormulaPredictors(histories.start, self.formula, stress, self.parameters.start)

    def bind(self, observations: Observations) -> BoundModel:
        """Return the likelihood of a test, or of some replicates of one."""
        return FormulaBound(self, observations)

    def extension(self) -> Extension:
        """Return no additions."""
        return Extension(self)

    def in_words(self, name_of: Callable[[str], str]) -> list[Passage]:
        """Print the formula."""
        inputs = join_words(["the time t", *map(name_of, self.columns)])
        return [
            Passage(f"Survival follows a formula in {inputs}.", [f"ln R(t) = {self._as_written}"])
        ]

    def check_truth(self, unconstrained: Floats) -> None:
        """Refuse true values under which the formula is no log survival."""
        require_survival(self, self.tested, unconstrained, "the true values")

    def _require_constant(self, histories: Histories) -> None:
        if histories.steps > 1:
            raise ModelError(
                "A formula for survival holds at constant stress, and does not say what happens "
                "when stress changes. For steps, cycles and ramps, give a Model a CustomRelation.",
                code="not-supported",
            )
