"""A fit as a tree of groups: those of `idata`, and two from which it can be rebuilt.

Only what has a meaning of its own is stored. Centred coordinates, starting points and default
priors may change between releases, so nothing here depends on them.
"""

import json
import os
import platform
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt.data.io.writing import as_path
from bayes_alt.errors import Message
from bayes_alt.model.interfaces.description import encoded
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.methods.posterior import Posterior
from bayes_alt.results.storage import netcdf, tables

if TYPE_CHECKING:
    from xarray import DataTree

RESULTS = "bayes_alt"
DATA = "bayes_alt_data"
PACKAGES = ("bayes-alt", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas")
STATISTIC = "sampler_"


def save(result: Fitted, idata: "DataTree", path: str | os.PathLike[str]) -> None:
    """Write a fit, as `Fit.save` describes."""
    from xarray import Dataset

    target = as_path(path)
    data, rows = tables.encode(result.data)
    description = {
        "method": result.METHOD,
        "model": encoded(result.model),
        "data": data,
        "warnings": result.warnings,
        "warning_codes": [Message(warning).code for warning in result.warnings],
        "versions": versions(result),
    }
    arrays: dict[str, Any] = {
        "positive": ("parameter", result.parameters.positive),
        "estimate": ("parameter", result.point()),
        "covariance": (("parameter", "parameter_2"), result.covariance()),
        "loglik": result.loglik if isinstance(result, Maximum) else central_loglik(result),
    }
    if isinstance(result, Maximum):
        arrays["unbounded_estimate"] = "parameter", result.unconstrained
        arrays["unbounded_covariance_root"] = ("parameter", "factor"), result.cov_factor
        if result.others:
            vectors, factors, heights = map(np.array, zip(*result.others, strict=True))
            arrays["other_estimate"] = ("other", "parameter"), vectors
            arrays["other_covariance_root"] = ("other", "parameter", "factor"), factors
            arrays["other_loglik"] = "other", heights
    elif isinstance(result, Posterior):
        by_draw = "chain", "draw", "parameter"
        description["default_priors"] = result.default_priors
        description["priors"] = result.priors.to_dict("index")
        arrays["unbounded_draws"] = by_draw, result.chains.unconstrained
        if result.chains.effects is not None:
            arrays["batch_effects"] = ("chain", "draw", "batch"), result.chains.effects
        arrays["log_prior"] = by_draw, result.log_prior
        arrays |= {STATISTIC + k: (by_draw[:2], v) for k, v in result.chains.statistics.items()}
    arrays["description"] = np.array(json.dumps(description, allow_nan=False), dtype=object)

    tree = idata.copy()
    tree[RESULTS] = Dataset(arrays, {"parameter": np.array(result.parameters.names, dtype=str)})
    tree[DATA] = Dataset({name: ("row", values) for name, values in rows.items()})
    netcdf.write(tree, target)


def versions(result: Fitted) -> dict[str, str]:
    """Return the releases that made a fit."""
    if result.versions is not None:
        return result.versions
    found = {"python": platform.python_version()}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def central_loglik(result: Fitted) -> float:
    """Compute the log-likelihood at the estimate, or at the median of the draws."""
    is_posterior = isinstance(result, Posterior)
    point = np.median(result.draws(), axis=0) if is_posterior else result.anchor
    return result.bound.log_likelihood_at(point)
