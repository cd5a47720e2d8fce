"""Rebuild a fit from the groups that `saving` wrote."""

import json
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_alt.data.io.writing import as_path
from bayes_alt.data.life_data import life_data_of, records_of
from bayes_alt.data.records import BY_TIES
from bayes_alt.errors import Message, ModelError, join_words
from bayes_alt.inference.chains import Chains
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.binding import bind_data
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.parts import life_name
from bayes_alt.model.system import SystemBound
from bayes_alt.results.answers import result_of
from bayes_alt.results.batches import BatchMaximum, BatchPosterior
from bayes_alt.results.exact import Exact
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit
from bayes_alt.results.methods import Fitted, Maximum, Peak, Posterior
from bayes_alt.results.modes import SystemMaximum, SystemPosterior
from bayes_alt.results.storage import models, netcdf, tables
from bayes_alt.results.storage.saving import DATA, RESULTS, STATISTIC, central_loglik

if TYPE_CHECKING:
    from xarray import Dataset

_RECORDS: dict[type, tuple[type[Maximum], type[Posterior]]] = {
    BoundModel: (Maximum, Posterior),
    SystemBound: (SystemMaximum, SystemPosterior),
    BatchBound: (BatchMaximum, BatchPosterior),
}


def load(
    path: str | os.PathLike[str], *, life: LifeDistribution | None = None
) -> MLEFit | NUTSFit | ExactFit:
    """Read a fit that ``fit.save`` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like
        The netCDF file. It is read whole and closed.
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
        if description["method"] == "nuts" and "warning_codes" not in description:
            # Before format 3, the priors that were sampled took every tie for a stop by failure.
            data = life_data_of(replace(records_of(data), stopped=BY_TIES))
    bound = bind_data(model, data, limited=False)
    with netcdf.damage_as_error(source):
        results = _in_order(results, bound)
        warnings = _warnings(description)
        maximum, sampled = _RECORDS[type(bound)]
        fit: MLEFit | NUTSFit | ExactFit
        if description["method"] == "mle":
            point, factor = (
                _array(results, f"unbounded_{n}") for n in ("estimate", "covariance_root")
            )
            loglik = results["loglik"].item()
            fit = MLEFit(maximum(bound, data, point, factor, loglik, warnings, _others(results)))
        elif description["method"] == "exact":
            fit = ExactFit(Exact(bound, data, warnings))
        else:
            defaults = description.get("default_priors", "normal")  # Format 1 had no others.
            fit = NUTSFit(posterior := sampled(bound, data, _chains(results), defaults, warnings))
            names = pd.Index(bound.parameters.names, name="parameter")
            posterior.priors = pd.DataFrame([description["priors"][name] for name in names], names)
            posterior.log_prior = _array(results, "log_prior")
        result: Fitted = result_of(fit)
        result.versions, fit.idata = description["versions"], tree.drop_nodes([RESULTS, DATA])
    if not models.is_built_in(description["model"]):
        _require_same_likelihood(result, results["loglik"].item())
    return fit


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
    saved, names = results["parameter"].values.tolist(), bound.parameters.names
    if sorted(saved) != sorted(names):
        raise ModelError(
            f"The saved fit has {join_words(saved)}, but with {bound.regression.life!r} its "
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
    return [Peak(*each) for each in zip(*parts, strict=True)]


def _chains(results: "Dataset") -> Chains:
    names = (name for name in map(str, results) if name.startswith(STATISTIC))
    statistics = {name.removeprefix(STATISTIC): _array(results, name) for name in names}
    effects = _array(results, "batch_effects") if "batch_effects" in results else None
    return Chains(_array(results, "unbounded_draws"), statistics, effects)


def _require_same_likelihood(result: Fitted, saved: float) -> None:
    """Know a user's distribution by what it computes, since a name proves nothing."""
    found = central_loglik(result)
    if not np.isclose(found, saved, rtol=1e-9, atol=1e-6, equal_nan=True):
        raise ModelError(
            f"{life_name(result.model)}() is not the distribution that was fitted: the "
            "log-likelihood at "
            f"the estimate was {saved:.9g}, and is {found:.9g} with it. Give life= the class as "
            "it was defined then, or fit again.",
            code="wrong-distribution",
        )
