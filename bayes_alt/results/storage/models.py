"""The fixed values and the priors of any model, as strict JSON."""

from collections.abc import Mapping
from typing import Any

from bayes_alt.model.interfaces.description import Description
from bayes_alt.model.links import Parameter
from bayes_alt.model.priors.stated import Between, Prior
from bayes_alt.results.storage import cells


def encode_known(model: Description) -> dict[str, Any]:
    """Describe a model's ``fixed`` and ``priors``."""
    priors = {name: _of_prior(prior) for name, prior in model.priors.items()}
    return {"fixed": dict(model.fixed), "priors": priors}


def decode_known(form: dict[str, Any]) -> dict[str, Any]:
    """Invert `encode_known`, giving keyword arguments."""
    priors = {name: _prior(prior) for name, prior in form["priors"].items()}
    return {"fixed": form["fixed"], "priors": priors}


def encode_ranges(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    """Describe a formula's parameters. Their starts are left out, as they change no answer."""
    return {name: [cells.encode(p.lower), cells.encode(p.upper)] for name, p in parameters.items()}


def _of_prior(prior: Prior | Between) -> dict[str, Any]:
    if isinstance(prior, Between):
        return {"between": [prior.low, prior.high]}
    arguments = {name: cells.encode(value) for name, value in prior.parameters}
    return {"name": prior.distribution, "arguments": arguments}


def _prior(form: dict[str, Any]) -> Prior | Between:
    if "between" in form:
        return Between(*form["between"])
    return Prior(form["name"], **{k: cells.decode(v) for k, v in form["arguments"].items()})
