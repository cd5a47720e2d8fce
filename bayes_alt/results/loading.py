"""Rebuild a fit from the groups that `saving` wrote."""

import json
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_alt.data.io.writing import as_path
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.records import BY_TIES
from bayes_alt.errors import Message, ModelError, join_words
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.model.binding import bind_data
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.description import (
    Description,
    decoded,
    encoded,
    life_name,
)
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life_model import LifeModel, require_model
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit, public_fit
from bayes_alt.results.methods.exact import Exact
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum, Peak
from bayes_alt.results.methods.posterior import Posterior
from bayes_alt.results.storage import netcdf, tables
from bayes_alt.results.storage.saving import DATA, RESULTS, STATISTIC, central_loglik

if TYPE_CHECKING:
    from xarray import Dataset, DataTree


def load(
    path: str | os.PathLike[str],
    model: LifeModel | None = None,
    *,
    life: LifeDistribution | None = None,
) -> MLEFit | NUTSFit | ExactFit:
    """Read a fit that ``fit.save`` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like
        The netCDF file. It is read whole and closed.
    model : Model, CompetingModes or CustomModel, optional
        The model that was fitted, if it holds a formula or a relation of your own.
    life : LifeDistribution, optional
        The fit's life distribution, if it is a class of your own.

    Returns
    -------
    MLEFit, NUTSFit or ExactFit
        It answers every question as the saved fit did.

    Raises
    ------
    DataError
        If the file is missing, damaged, not a saved fit, or from a newer release.
    ModelError
        If `model` or `life` is needed and missing, or is not the one that was fitted.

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
    if model is not None:
        require_model(model)
    source = as_path(path)
    tree = netcdf.read(source)
    with netcdf.damage_as_error(source):
        results = tree[RESULTS].to_dataset()
        description = json.loads(results["description"].item())
        fitted = model or _model(description["model"], life)
        data = _data(description, tree)
    bound = bind_data(fitted, data, limited=False)
    if model is not None:
        _require_same_model(bound.design.model, description["model"])
    with netcdf.damage_as_error(source):
        result = _result(description, _in_order(results, bound), bound, data)
        result.versions = description["versions"]
        fit = public_fit(result)
        fit.idata = tree.drop_nodes([RESULTS, DATA])
    if model is not None or life is not None:
        _require_same_likelihood(result, results["loglik"].item(), is_whole=model is not None)
    return fit


def _model(form: dict[str, Any], life: LifeDistribution | None) -> Description:
    model = decoded(form, life)
    if model is None:
        raise ModelError(
            "The saved fit has a formula or a relation of your own, and a file holds no code. "
            "Define the model as it was, and call load(path, model=model).",
            code="wrong-model",
        )
    return model


def _data(description: dict[str, Any], tree: "DataTree") -> LifeData:
    rows = {str(name): array.values for name, array in tree[DATA].data_vars.items()}
    data = tables.decode(description["data"], rows)
    if description["method"] == "nuts" and "warning_codes" not in description:
        # Before format 3, the priors that were sampled took every tie for a stop by failure.
        return life_data_of(replace(records_of(data), stopped=BY_TIES))
    return data


def _result(
    description: dict[str, Any], results: "Dataset", bound: BoundModel, data: LifeData
) -> Fitted:
    warnings = _warnings(description)
    if description["method"] == "exact":
        return Exact(bound, data, warnings)
    if description["method"] == "mle":
        point = _array(results, "unbounded_estimate")
        factor = _array(results, "unbounded_covariance_root")
        loglik = results["loglik"].item()
        return Maximum(bound, data, point, factor, loglik, warnings, _others(results))
    defaults = description.get("default_priors", "normal")  # Format 1 had no others.
    posterior = Posterior(bound, data, _chains(results), defaults, warnings)
    names = pd.Index(bound.parameters.names, name="parameter")
    posterior.priors = pd.DataFrame([description["priors"][name] for name in names], names)
    posterior.log_prior = _array(results, "log_prior")
    return posterior


def _require_same_model(model: Description, saved: dict[str, Any]) -> None:
    """Compare all of a model that is not code."""
    given = json.loads(json.dumps(encoded(model)))
    for part in dict.fromkeys([*saved, *given]):
        if given.get(part) != saved.get(part):
            raise ModelError(
                f"This is not the model that was fitted: for {part!r} the file has "
                f"{saved.get(part)}, and model= has {given.get(part)}. Give the model as it was, "
                "or fit again.",
                code="wrong-model",
            )


def _warnings(description: dict[str, Any]) -> tuple[Message, ...]:
    """Return the saved warnings with their codes, which formats 1 and 2 did not store."""
    texts = description["warnings"]
    if codes := description.get("warning_codes"):
        return tuple(Message(text, code=code) for text, code in zip(texts, codes, strict=True))
    return tuple(
        Message(text, code="few-failures")
        if "With few failures (" in text
        else Message(text, code="earlier-release")
        for text in texts
    )


def _in_order(results: "Dataset", bound: BoundModel) -> "Dataset":
    """Put the stored parameters in this release's order."""
    saved = results["parameter"].values.tolist()
    names = bound.parameters.names
    if sorted(saved) != sorted(names):
        raise ModelError(
            f"The saved fit has {join_words(saved)}, but with {bound.design.life!r} its "
            f"model has {join_words(names)}. Give life= the distribution that was fitted.",
            code="wrong-distribution",
        )
    return results.isel(parameter=np.array([saved.index(name) for name in names], dtype=int))


def _array(results: "Dataset", name: str) -> np.ndarray:
    # Sums round in the order in which the values lie in memory.
    return np.ascontiguousarray(results[name].values)


def _others(results: "Dataset") -> list[Peak]:
    if "other_loglik" not in results:
        return []
    parts = (_array(results, f"other_{name}") for name in ("estimate", "covariance_root", "loglik"))
    return [Peak(*peak) for peak in zip(*parts, strict=True)]


def _chains(results: "Dataset") -> Chains:
    names = (name for name in map(str, results) if name.startswith(STATISTIC))
    statistics = {name.removeprefix(STATISTIC): _array(results, name) for name in names}
    effects = _array(results, "batch_effects") if "batch_effects" in results else None
    return Chains(_array(results, "unbounded_draws"), statistics, effects)


def _require_same_likelihood(result: Fitted, saved: float, *, is_whole: bool) -> None:
    """Know a user's code by what it computes, since a name proves nothing."""
    found = central_loglik(result)
    if np.isclose(found, saved, rtol=1e-9, atol=1e-6, equal_nan=True):
        return
    reason = f"the log-likelihood at the estimate was {saved:.9g}, and is {found:.9g} with it"
    if is_whole:
        raise ModelError(
            f"This is not the model that was fitted: {reason}. Give model= the formula as it was "
            "defined then, or fit again.",
            code="wrong-model",
        )
    raise ModelError(
        f"{life_name(result.model)}() is not the distribution that was fitted: {reason}. Give "
        "life= the class as it was defined then, or fit again.",
        code="wrong-distribution",
    )
