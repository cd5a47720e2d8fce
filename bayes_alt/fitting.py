"""`fit`: a model and its data in, a result out."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from scipy.linalg import block_diag

from bayes_alt._options import METHODS
from bayes_alt._types import Seed
from bayes_alt.backend.compiling import fixed_backend
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import (
    EstimationError,
    Message,
    ModelError,
    SamplingWarning,
    counted,
    require_choice,
    require_seed,
    shortened,
    warn,
)
from bayes_alt.inference import nuts
from bayes_alt.inference.chains import Chains
from bayes_alt.inference.estimability import refusal
from bayes_alt.inference.exact import require_only_scale
from bayes_alt.inference.maxima import find_maxima
from bayes_alt.inference.target import Target
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.binding import as_life_data, bind_data
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.competing import CompetingModes
from bayes_alt.model.parts import ModeParts
from bayes_alt.model.specification import Model, require_model
from bayes_alt.results import cautions
from bayes_alt.results.batches import BatchMaximum, BatchPosterior, few_batches_warning
from bayes_alt.results.exact import Exact
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit
from bayes_alt.results.methods import Maximum, Posterior, lower_peaks
from bayes_alt.results.modes import SystemMaximum, SystemPosterior, about, bind_modes, joined_peaks
from bayes_alt.results.several_maxima import maxima_warning, peaks_warning


@overload
def fit(
    model: Model | CompetingModes, data: Any, method: Literal["mle"] = ..., **options: Any
) -> MLEFit: ...
@overload
def fit(
    model: Model | CompetingModes, data: Any, method: Literal["nuts"], **options: Any
) -> NUTSFit: ...
@overload
def fit(
    model: Model | CompetingModes, data: Any, method: Literal["exact"], **options: Any
) -> ExactFit: ...
@overload
def fit(
    model: Model | CompetingModes, data: Any, method: str, **options: Any
) -> MLEFit | NUTSFit | ExactFit: ...
def fit(  # type: ignore[misc]
    model: Model | CompetingModes,
    data: Any,
    method: str = "mle",
    *,
    draws: int = nuts.Settings.draws,
    tune: int = nuts.Settings.tune,
    chains: int = nuts.Settings.chains,
    cores: int | None = None,
    target_accept: float = nuts.Settings.target_accept,
    default_priors: str = "jeffreys",
    random_seed: Seed = None,
    progressbar: bool = True,
) -> MLEFit | NUTSFit | ExactFit:
    """Fit a model to the results of a life test.

    Parameters
    ----------
    model : Model or CompetingModes
        The life distribution and its relations to stress.
    data : LifeData, DataFrame or path
        The test's results.
    method : {"mle", "nuts", "exact"}, default "mle"
        Maximum likelihood; the posterior by the No-U-Turn sampler; or exact limits, from zero
        failures up, for a model that fixes all but ``scale``. Only NUTS uses priors and the
        arguments below.
    draws, tune : int, default 1000 and 500
        The draws that each chain keeps, and those it first spends on tuning.
    chains : int, default 4
        The number of chains.
    cores : int, optional
        How many chains run at once. It does not change the draws.
    target_accept : float, default 0.95
        Raise it towards 1 if draws diverge.
    default_priors : {"jeffreys", "normal"}, default "jeffreys"
        For the parameters that have no prior of yours: weak normal priors, with or without
        Jeffreys's factor. Without it, lower bounds on life are too high when failures are few.
    random_seed : int or Generator, optional
        Makes the draws repeatable.
    progressbar : bool, default True
        Show a bar if sampling proves slow.

    Returns
    -------
    MLEFit, NUTSFit or ExactFit
        All answer the same questions.

    Raises
    ------
    DataError, ModelError
        If the data or the model cannot be used.
    EstimationError
        If the likelihood has no maximum. NUTS runs even then, with a warning.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
    >>> mle = alt.fit(model, alt.datasets.motorettes(), method="mle")
    >>> round(mle.quantile(0.1)["estimate"].item())
    22797
    """
    require_model(model)
    require_choice("method", method, METHODS)
    data = as_life_data(data, model)
    bound = bind_data(model, data)
    # These come first, because they may explain a refusal.
    doubts, system = _warned(cautions.input_warnings(bound, data)), isinstance(model, ModeParts)
    if method == "exact":
        if system:
            raise ModelError(
                "method='exact' does not cover CompetingModes. Fit one mode's Model to data in "
                "which the other modes' failures are survivors, or use method='nuts'.",
                code="not-supported",
            )
        if isinstance(bound, BatchBound):
            raise ModelError(
                "method='exact' does not cover a BatchEffect. Use method='nuts'.",
                code="not-supported",
            )
        require_only_scale(bound.parameters)
        exact = Exact(bound, data, doubts)
        exact.warnings += _warned(
            cautions.exact_warnings(bound, exact.exact, exact.unconstrained[0])
        )
        return ExactFit(exact)
    if isinstance(bound, BatchBound):
        bound.require_enough_batches(with_prior=method == "nuts")
        doubts += _warned(few_batches_warning(bound, method))
    if method == "mle":
        if not system:
            return MLEFit(_maximize(bound, data, doubts))
        maxima = [_maximize(*each, (), mode) for mode, each in bind_modes(bound, data).items()]
        point = np.concatenate([each.unconstrained for each in maxima])
        factor = block_diag(*(each.cov_factor for each in maxima))
        doubts += tuple(message for each in maxima for message in each.warnings)
        loglik = sum(each.loglik for each in maxima)
        best = SystemMaximum(bound, data, point, factor, loglik, doubts, joined_peaks(maxima))
        best.warnings += _warned(best.inspection_warning())
        return MLEFit(best)

    settings = nuts.Settings(draws, tune, chains, cores, target_accept)
    sample = partial(_sample, settings, default_priors, require_seed(random_seed), progressbar)
    if not bound.parameters.names:
        problem = "Every parameter is fixed, so there is nothing to sample. Use "
        raise ModelError(Message(problem, {"method": "mle"}, "."), code="all-fixed")
    if not system:
        return NUTSFit(sample(bound, data, doubts))
    modes = bind_modes(bound, data).items()
    runs = [
        sample(own, seen, (), mode) if len(own.parameters) else None for mode, (own, seen) in modes
    ]
    joined = Chains.joined([run.chains if run else None for run in runs])
    doubts += tuple(message for run in runs if run for message in run.warnings)
    posterior = SystemPosterior(bound, data, joined, default_priors, doubts)
    posterior.warnings += _warned(posterior.inspection_warning())
    return NUTSFit(posterior)


def _maximize(
    bound: BoundModel, data: LifeData, doubts: tuple[str, ...], mode: Any = None
) -> Maximum:
    """Fit a model, or one `mode`'s, by maximum likelihood."""
    estimates = find_maxima(bound)
    if not estimates.search.found[0]:
        message = refusal(estimates, exact=mode is None and not bound.regression.batch)
        if mode is not None:
            count = f" It has {counted(data.failures, 'failure')}."
            count += " Give fixed values or priors in that mode's own Model."
            message = about(mode, Message(message, count))
        raise EstimationError(message)
    point, loglik = estimates.unconstrained[0], float(estimates.search.value[0])
    shown = cautions.signs_shown(bound, point, estimates.cov_factor[0])
    doubts += _warned(cautions.estimate_warnings(bound, point, shown), mode)
    doubts += _warned(
        cautions.few_failures_warning(
            bound, data, exact=mode is None and not bound.regression.batch
        ),
        mode,
    )
    doubts += _warned(maxima_warning(estimates), mode)
    parts = bound, data, point, estimates.cov_factor[0], loglik, doubts, lower_peaks(estimates)
    if not isinstance(bound, BatchBound):
        return Maximum(*parts)
    result = BatchMaximum(*parts)
    result.warnings += _warned(result.boundary_warning())
    return result


def _sample(
    settings: nuts.Settings,
    default_priors: str,
    rng: np.random.Generator,
    progressbar: bool,
    bound: BoundModel,
    data: LifeData,
    doubts: tuple[str, ...],
    mode: Any = None,
) -> Posterior:
    """Fit a model, or one `mode`'s, by NUTS."""
    cautions.require_all_to_fail(bound)
    target = Target(bound.merged(), default_priors)
    doubts += _warned(target.coordinates.cuts(), mode)
    # The same start gives the same draws, however the table was written and whatever ran before.
    with fixed_backend(native=False):
        estimates = find_maxima(target.bound)
    sampled = nuts.sample(target, estimates, settings, rng, progressbar=progressbar)
    kind = BatchPosterior if isinstance(bound, BatchBound) else Posterior
    result = kind(bound, data, sampled, default_priors, ())
    shown = (sampled.pooled * result.unconstrained > 0).mean(axis=0) > 0.975
    found = cautions.prior_warning(estimates, exact=mode is None and not bound.regression.batch)
    doubts += _warned(found or cautions.estimate_warnings(bound, result.unconstrained, shown), mode)
    doubts += _warned(peaks_warning(estimates, sampled), mode)
    if target.coordinates.depends_on_stopping:
        doubts += _warned(cautions.stopping_warning(bound), mode)
    result.warnings = doubts + _warned(result.diagnostics.problems(), mode, SamplingWarning)
    return result


def _warned(messages: Sequence[str], mode: Any = None, *category: Any) -> tuple[str, ...]:
    if mode is not None:
        messages = [about(mode, message) for message in messages]
    for message in messages:
        warn(message, *category)
    return tuple(shortened(Message(message)) for message in messages)
