"""A `Model` as strict JSON."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from bayes_alt.errors import ModelError
from bayes_alt.families.regression.parts import ModelParts
from bayes_alt.model.life.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.relations import RELATIONS, Relation
from bayes_alt.model.terms import Interaction, NonlinearTerm, Term, factors_of
from bayes_alt.results.storage import models


def encode(model: ModelParts) -> dict[str, Any]:
    """Describe a model by the public names of its parts and of their arguments."""
    life = type(model.life)
    shaping = [_of_term(term) for term in model.shape_relations]
    return {
        "life": {"name": life.__name__, "built_in": DISTRIBUTIONS.get(life.__name__) is life},
        "relations": [_of_term(term) for term in model.relations],
        **({"shape_relations": shaping} if shaping else {}),
        **models.encode_known(model),
    }


def decode[M: ModelParts](
    kind: Callable[..., M], form: dict[str, Any], life: LifeDistribution | None
) -> M | None:
    """Invert `encode`, unless the form is another family's or has a relation of the user's."""
    if "relations" not in form:
        return None
    shaping = form.get("shape_relations", [])
    if not all(map(_is_built_in, [*form["relations"], *shaping])):
        return None
    return kind(
        _life(form["life"], life),
        *map(_term, form["relations"]),
        shape_relations=map(_term, shaping),
        **models.decode_known(form),
    )


def _of_term(term: Term) -> dict[str, Any]:
    name = type(term).__name__
    if isinstance(term, Interaction):
        return {"name": name, "arguments": {k: _of_term(v) for k, v in vars(term).items()}}
    if isinstance(term, Relation) and RELATIONS.get(name) is type(term):
        return {
            "name": name,
            "arguments": {f.name: getattr(term, f.name) for f in fields(term) if f.init},
        }
    form = {"name": name, "built_in": False, "use": {r.column: r.use for r in factors_of(term)}}
    if isinstance(term, NonlinearTerm):
        form["parameters"] = models.encode_ranges(term.parameters)
    return form


def _is_built_in(form: dict[str, Any]) -> bool:
    if form["name"] == "Interaction":
        return all(map(_is_built_in, form["arguments"].values()))
    return form.get("built_in", True)


def _term(form: dict[str, Any]) -> Any:
    if form["name"] == "Interaction":
        return Interaction(*map(_term, form["arguments"].values()))
    return RELATIONS[form["name"]](**form["arguments"])


def _life(form: dict[str, Any], given: LifeDistribution | None) -> LifeDistribution:
    name = form["name"]
    if form["built_in"]:
        life = DISTRIBUTIONS[name]()
        if given is not None and given != life:
            raise ModelError(
                f"The saved fit has a {name} life, not {given!r}. Leave out life=.",
                code="wrong-distribution",
            )
        return life
    if not isinstance(given, LifeDistribution):
        raise ModelError(
            f"The saved fit has a life distribution of your own, {name}, and a file holds no "
            f"code. Define the class, and call load(path, life={name}()).",
            code="wrong-distribution",
        )
    return given
