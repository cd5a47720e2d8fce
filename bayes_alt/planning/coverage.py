"""The models that planning covers."""

from bayes_alt.errors import ModelError
from bayes_alt.families.regression.model import Model
from bayes_alt.families.regression.parts import Wrapper
from bayes_alt.model.life_model import require_model
from bayes_alt.model.terms import NonlinearTerm


def require_plain(model: object, work: str) -> None:
    """Refuse all but a `Model` whose log scale is linear in its parameters."""
    require_model(model)
    remedy = "Simulate the test with study(model, truth, plan)."
    if not isinstance(model, Model):
        if hasattr(model, "modes"):
            remedy += " Or take one mode's Model at a time."
        raise ModelError(
            f"{work} does not cover {type(model).__name__}. {remedy}", code="not-supported"
        )
    for term in model.relations:
        if isinstance(term, Wrapper | NonlinearTerm):
            raise ModelError(
                f"{work} does not cover a {type(term).__name__}. {remedy}", code="not-supported"
            )
