"""A `Model` as strict JSON."""

from dataclasses import fields
from typing import Any

from bayes_alt.errors import ModelError
from bayes_alt.model.competing import CompetingModes
from bayes_alt.model.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.interaction import Interaction, Term
from bayes_alt.model.parts import AnyParts, ModeParts
from bayes_alt.model.priors import Between, Prior
from bayes_alt.model.relations import RELATIONS
from bayes_alt.model.specification import Model
from bayes_alt.results.storage import cells


def encode(model: AnyParts) -> dict[str, Any]:
    """Describe a model by the public names of its parts and of their arguments."""
    if isinstance(model, ModeParts):
        modes = [{"label": label, "model": encode(each)} for label, each in model.modes.items()]
        return {"column": model.column, "modes": modes}
    life = type(model.life)
    shaping = [_of_relation(relation) for relation in model.shape_relations]
    return {
        "life": {"name": life.__name__, "built_in": DISTRIBUTIONS.get(life.__name__) is life},
        "relations": [_of_relation(relation) for relation in model.relations],
        **({"shape_relations": shaping} if shaping else {}),
        "fixed": dict(model.fixed),
        "priors": {name: _of_prior(prior) for name, prior in model.priors.items()},
    }


def is_built_in(form: dict[str, Any]) -> bool:
    """Say whether all of a described model's distributions are the package's own."""
    if "modes" in form:
        return all(is_built_in(each["model"]) for each in form["modes"])
    return form["life"]["built_in"]


def decode(form: dict[str, Any], life: LifeDistribution | None) -> Any:
    """Invert `encode`. A distribution that is not built in must be given."""
    if "modes" in form:
        modes = {each["label"]: each["model"] for each in form["modes"]}
        decoded = {
            k: decode(each, None if is_built_in(each) else life) for k, each in modes.items()
        }
        return CompetingModes(form["column"], decoded)
    return Model(
        _life(form["life"], life),
        *map(_relation, form["relations"]),
        shape_relations=map(_relation, form.get("shape_relations", [])),
        fixed=form["fixed"],
        priors={name: _prior(each) for name, each in form["priors"].items()},
    )


def _relation(form: dict[str, Any]) -> Term:
    if form["name"] == "Interaction":
        return Interaction(*map(_relation, form["arguments"].values()))
    return RELATIONS[form["name"]](**form["arguments"])


def _of_relation(relation: Term) -> dict[str, Any]:
    name = type(relation).__name__
    if isinstance(relation, Interaction):
        return {"name": name, "arguments": {k: _of_relation(v) for k, v in vars(relation).items()}}
    if RELATIONS.get(name) is not type(relation):
        raise ModelError(
            f"{name} is a relation of your own, and a saved fit holds no code. Put the transformed "
            "stress in a column, and fit LogLinear to that.",
            code="cannot-save",
        )
    arguments = {
        field.name: getattr(relation, field.name) for field in fields(relation) if field.init
    }
    return {"name": name, "arguments": arguments}


def _of_prior(prior: Prior | Between) -> dict[str, Any]:
    if isinstance(prior, Between):
        return {"between": [prior.low, prior.high]}
    arguments = {name: cells.encode(value) for name, value in prior.parameters}
    return {"name": prior.distribution, "arguments": arguments}


def _prior(form: dict[str, Any]) -> Prior | Between:
    if "between" in form:
        return Between(*form["between"])
    return Prior(form["name"], **{k: cells.decode(v) for k, v in form["arguments"].items()})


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
