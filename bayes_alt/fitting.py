"""`fit`: a model and its data in, a result out."""

from typing import Any, Literal, overload

from bayes_alt._types import Seed
from bayes_alt.backend.compiling import fixed_backend
from bayes_alt.errors import (
    EstimationError,
    Message,
    ModelError,
    SamplingWarning,
    require_choice,
    require_seed,
    warn,
)
from bayes_alt.inference import nuts
from bayes_alt.inference.estimability import refusal
from bayes_alt.inference.exact import require_only_scale
from bayes_alt.inference.mle import maximize_likelihood
from bayes_alt.model.bound import BoundModel, as_life_data
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.specification import Model, require_model
from bayes_alt.results import cautions
from bayes_alt.results.exact import Exact
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit
from bayes_alt.results.methods import Maximum, Posterior

METHODS = ("mle", "nuts", "exact")


@overload
def fit(model: Model, data: Any, method: Literal["mle"] = ..., **options: Any) -> MLEFit: ...
@overload
def fit(model: Model, data: Any, method: Literal["nuts"], **options: Any) -> NUTSFit: ...
@overload
def fit(model: Model, data: Any, method: Literal["exact"], **options: Any) -> ExactFit: ...
@overload
def fit(model: Model, data: Any, method: str, **options: Any) -> MLEFit | NUTSFit | ExactFit: ...
def fit(  # type: ignore[misc]
    model: Model,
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
    model : Model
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
    bound = BoundModel.of(model, data)
    # These come first, because they may explain a refusal.
    doubts = _warned(cautions.input_warnings(bound, data))
    if method == "mle":
        estimates = maximize_likelihood(bound)
        if not estimates.search.found[0]:
            raise EstimationError(refusal(estimates))
        point, loglik = estimates.unconstrained[0], float(estimates.search.value[0])
        shown = cautions.signs_shown(bound, point, estimates.cov_factor[0])
        doubts += _warned(cautions.estimate_warnings(bound, point, shown))
        doubts += _warned(cautions.few_failures_warning(bound, data))
        return MLEFit(Maximum(bound, data, point, estimates.cov_factor[0], loglik, doubts))
    if method == "exact":
        require_only_scale(bound.parameters)
        exact = Exact(bound, data, doubts)
        exact.warnings += _warned(
            cautions.exact_warnings(bound, exact.exact, exact.unconstrained[0])
        )
        return ExactFit(exact)

    settings = nuts.Settings(draws, tune, chains, cores, target_accept)
    rng = require_seed(random_seed)
    if not bound.parameters.names:
        raise ModelError(
            Message(
                "Every parameter is fixed, so there is nothing to sample. Use ",
                {"method": "mle"},
                ".",
            )
        )
    coordinates = Coordinates(bound.merged(), default_priors)
    doubts += _warned(coordinates.cuts())
    # The same start gives the same draws, however the table was written and whatever ran before.
    with fixed_backend(native=False):
        estimates = maximize_likelihood(coordinates.bound)
    sampled = nuts.sample(coordinates, estimates, settings, rng, progressbar=progressbar)
    result = Posterior(bound, data, sampled, default_priors, ())
    shown = (sampled.pooled * result.unconstrained > 0).mean(axis=0) > 0.975
    doubts += _warned(
        cautions.prior_warning(estimates)
        or cautions.estimate_warnings(bound, result.unconstrained, shown)
    )
    result.warnings = doubts + _warned(result.diagnostics.problems(), SamplingWarning)
    return NUTSFit(result)


def _warned(messages: list[str], *category: Any) -> tuple[str, ...]:
    for message in messages:
        warn(message, *category)
    return tuple(messages)
