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
import pandas as pd

from bayes_alt.data.io.writing import as_path
from bayes_alt.errors import ModelError, listing
from bayes_alt.inference.nuts import Chains
from bayes_alt.inference.objective import unit_log_likelihood
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.problem import Problem
from bayes_alt.results.fits import Fit, MLEFit, NUTSFit
from bayes_alt.results.maximum import Maximum
from bayes_alt.results.storage import models, netcdf, tables

if TYPE_CHECKING:
    from xarray import Dataset

RESULTS, DATA = "bayes_alt", "bayes_alt_data"
PACKAGES = ("bayes-alt", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas")
_STATISTIC = "sampler_"


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write a fit, as `Fit.save` describes."""
    from xarray import Dataset

    target = as_path(path)
    data, rows = tables.encode(fit.data)
    description = {
        "method": fit.method,
        "model": models.encode(fit.model),
        "data": data,
        "warnings": fit.warnings,
        "versions": versions(fit),
    }
    design, by_draw = fit._design, ("chain", "draw", "parameter")
    arrays: dict[str, Any] = {
        "positive": ("parameter", design.positive),
        "estimate": ("parameter", fit.params.to_numpy()),
        "covariance": (("parameter", "parameter_2"), fit.covariance.to_numpy()),
        "loglik": fit.loglik if isinstance(fit, MLEFit) else _loglik(fit),
    }
    if isinstance(fit, MLEFit):
        arrays["unbounded_estimate"] = "parameter", fit._working
        arrays["unbounded_covariance_root"] = ("parameter", "factor"), fit._root
    elif isinstance(fit, NUTSFit):
        description["priors"] = fit.priors.to_dict("index")
        arrays["unbounded_draws"] = by_draw, fit._chains.working
        arrays["log_prior"] = by_draw, fit._log_prior
        arrays |= {_STATISTIC + k: (by_draw[:2], v) for k, v in fit._chains.statistics.items()}
    arrays["description"] = np.array(json.dumps(description, allow_nan=False), dtype=object)

    tree = fit.idata.copy()
    tree[RESULTS] = Dataset(arrays, {"parameter": np.array(design.names, dtype=str)})
    tree[DATA] = Dataset({name: ("row", values) for name, values in rows.items()})
    netcdf.write(tree, target)


def load(path: str | os.PathLike[str], *, life: LifeDistribution | None = None) -> MLEFit | NUTSFit:
    """Read a fit that ``fit.save`` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like
        The netCDF file. It is read whole and closed.
    life : LifeDistribution, optional
        The fit's life distribution, if it is a class of your own.

    Returns
    -------
    MLEFit or NUTSFit
        It answers every question as the saved fit did.

    Raises
    ------
    DataError
        If the file is missing, damaged, not a saved fit, or from a newer release.
    ModelError
        If `life` is needed and missing, or is not the distribution that was fitted.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "motorettes.nc")
    ...     alt.fit(model, alt.datasets.motorettes()).save(path)
    ...     round(alt.load(path).quantile(0.1)["estimate"].item())
    22797
    """
    source = as_path(path)
    tree = netcdf.read(source)
    with netcdf.damage_as_error(source):
        results = tree[RESULTS].to_dataset()
        description = json.loads(results["description"].item())
        model = models.decode(description["model"], life)
        rows = {str(name): array.values for name, array in tree[DATA].data_vars.items()}
        data = tables.decode(description["data"], rows)
    problem = Problem.of(model, data)
    with netcdf.damage_as_error(source):
        results = _in_order(results, problem)
        warnings = tuple(description["warnings"])
        fit: MLEFit | NUTSFit
        if description["method"] == "mle":
            fit = MLEFit(problem, data, _maximum(results), warnings)
        else:
            fit = NUTSFit(problem, data, _chains(results), warnings)
            names = pd.Index(problem.design.names, name="parameter")
            fit._priors = pd.DataFrame([description["priors"][name] for name in names], names)
            fit._log_prior = _array(results, "log_prior")
        fit._versions = description["versions"]
        fit.idata = tree.drop_nodes([RESULTS, DATA])
    if not description["model"]["life"]["built_in"]:
        _require_same_likelihood(fit, results["loglik"].item())
    return fit


def versions(fit: Fit) -> dict[str, str]:
    """Return the releases that made a fit."""
    if fit._versions is not None:
        return fit._versions
    found = {"python": platform.python_version()}
    for name in PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def _in_order(results: "Dataset", problem: Problem) -> "Dataset":
    """Put the stored parameters in this release's order."""
    saved, names = results["parameter"].values.tolist(), problem.design.names
    if sorted(saved) != sorted(names):
        raise ModelError(
            f"The saved fit has {listing(saved)}, but with {problem.design.life!r} its model has "
            f"{listing(names)}. Give life= the distribution that was fitted."
        )
    return results.isel(parameter=np.array([saved.index(name) for name in names], dtype=int))


def _array(results: "Dataset", name: str) -> np.ndarray:
    # Sums round in the order in which the values lie in memory.
    return np.ascontiguousarray(results[name].values)


def _maximum(results: "Dataset") -> Maximum:
    working, root = (_array(results, f"unbounded_{n}") for n in ("estimate", "covariance_root"))
    return Maximum(working, root, results["loglik"].item())


def _chains(results: "Dataset") -> Chains:
    names = (name for name in map(str, results) if name.startswith(_STATISTIC))
    statistics = {name.removeprefix(_STATISTIC): _array(results, name) for name in names}
    return Chains(_array(results, "unbounded_draws"), statistics)


def _loglik(fit: Fit) -> float:
    point = np.median(fit._chains.pooled, axis=0) if isinstance(fit, NUTSFit) else fit._working
    values = unit_log_likelihood(fit._problem, point[None])[0]
    return float(values @ fit._problem.observations.weight[0])


def _require_same_likelihood(fit: Fit, saved: float) -> None:
    """Know a user's distribution by what it computes, since a name proves nothing."""
    found = _loglik(fit)
    if not np.isclose(found, saved, rtol=1e-9, atol=1e-6, equal_nan=True):
        raise ModelError(
            f"{fit.model.life!r} is not the distribution that was fitted: the log-likelihood at "
            f"the estimate was {saved:.9g}, and is {found:.9g} with it. Give life= the class as "
            "it was defined then, or fit again."
        )
