"""`fit`: a model and its data in, a result out."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np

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
from bayes_alt.inference.limits.exact import require_only_scale
from bayes_alt.inference.sampling import nuts
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.inference.search.estimability import refusal
from bayes_alt.inference.search.maxima import find_maxima
from bayes_alt.model.binding import as_life_data, bind_data
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life_model import LifeModel, require_model
from bayes_alt.results.checks import cautions
from bayes_alt.results.checks.several_maxima import maxima_warning, peaks_warning
from bayes_alt.results.extension import about_part
from bayes_alt.results.fits import ExactFit, MLEFit, NUTSFit, public_fit
from bayes_alt.results.methods.exact import Exact
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum, lower_peaks, side_by_side
from bayes_alt.results.methods.posterior import Posterior


@overload
def fit(model: LifeModel, data: Any, method: Literal["mle"] = ..., **options: Any) -> MLEFit: ...
@overload
def fit(model: LifeModel, data: Any, method: Literal["nuts"], **options: Any) -> NUTSFit: ...
@overload
def fit(model: LifeModel, data: Any, method: Literal["exact"], **options: Any) -> ExactFit: ...
@overload
def fit(
    model: LifeModel, data: Any, method: str, **options: Any
) -> MLEFit | NUTSFit | ExactFit: ...
def fit(  # type: ignore[misc]
    model: LifeModel,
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
    model : Model, CompetingModes or CustomModel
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
    doubts = _warned(cautions.input_warnings(bound, data))
    for doubt in bound.review().before_fit(method):
        doubts += _warned([doubt])
    result: Fitted
    if method == "exact":
        result = _exact(bound, data)
    elif method == "mle":
        result = _maximum(bound, data)
    else:
        settings = nuts.Settings(draws, tune, chains, cores, target_accept)
        sampler = _Sampler(settings, default_priors, require_seed(random_seed), progressbar)
        result = sampler.posterior(bound, data)
    result.warnings = doubts + result.warnings
    result.warnings += _warned(result.review.after_fit(result))
    return public_fit(result)


class _Subject(NamedTuple):
    """What a message is about: the whole model, or one part of a design."""

    design: Design | None = None
    label: Any = None

    def named(self, message: str) -> str:
        return message if self.design is None else about_part(self.design, self.label, message)

    def offers_exact(self, bound: BoundModel) -> bool:
        return self.design is None and bound.has_exact_limits

    def warned(self, messages: Sequence[str], *category: Any) -> tuple[str, ...]:
        return _warned([self.named(message) for message in messages], *category)


_WHOLE = _Subject()


def _parts(bound: BoundModel, data: LifeData) -> list[tuple[BoundModel, LifeData, _Subject]]:
    parts = bound.design.extension().bind_parts(data)
    return [(*part, _Subject(bound.design, label)) for label, part in parts.items()]


def _exact(bound: BoundModel, data: LifeData) -> Exact:
    require_only_scale(bound.parameters)
    result = Exact(bound, data, ())
    result.warnings = _warned(cautions.exact_warnings(bound, result.exact, result.unconstrained[0]))
    return result


def _maximum(bound: BoundModel, data: LifeData, subject: _Subject = _WHOLE) -> Maximum:
    if bound.parts:
        return side_by_side(bound, data, [_maximum(*part) for part in _parts(bound, data)])
    estimates = find_maxima(bound)
    offers_exact = subject.offers_exact(bound)
    if not estimates.search.found[0]:
        message = refusal(estimates, exact=offers_exact)
        if subject is not _WHOLE:
            count = f" It has {counted(data.failures, 'failure')}."
            message = Message(message, count, " Give fixed values or priors in its own Model.")
        raise EstimationError(subject.named(message))
    point = estimates.unconstrained[0]
    factor = estimates.cov_factor[0]
    doubts = [
        *bound.review().of_estimate(point, cautions.signs_shown(bound, point, factor)),
        *cautions.few_failures_warning(bound, data, exact=offers_exact),
        *maxima_warning(estimates),
    ]
    loglik = float(estimates.search.value[0])
    return Maximum(
        bound, data, point, factor, loglik, subject.warned(doubts), lower_peaks(estimates)
    )


class _Sampler(NamedTuple):
    """The arguments of `fit` that concern NUTS."""

    settings: nuts.Settings
    default_priors: str
    rng: np.random.Generator
    progressbar: bool

    def posterior(self, bound: BoundModel, data: LifeData) -> Posterior:
        if not len(bound.parameters):
            problem = "Every parameter is fixed, so there is nothing to sample. Use "
            raise ModelError(Message(problem, {"method": "mle"}, "."), code="all-fixed")
        if not bound.parts:
            return self._sample(bound, data, _WHOLE)
        runs = [self._sample(*p) if len(p[0].parameters) else None for p in _parts(bound, data)]
        chains = Chains.joined([run.chains if run else None for run in runs])
        doubts = tuple(message for run in runs if run for message in run.warnings)
        return Posterior(bound, data, chains, self.default_priors, doubts)

    def _sample(self, bound: BoundModel, data: LifeData, subject: _Subject) -> Posterior:
        target = bound.merged().target(self.default_priors)
        cuts = subject.warned(target.coordinates.cuts())
        # The same start gives the same draws, whatever ran before.
        with fixed_backend(native=False):
            estimates = find_maxima(target.bound)
        chains = nuts.sample(
            target, estimates, self.settings, self.rng, progressbar=self.progressbar
        )
        result = Posterior(bound, data, chains, self.default_priors, ())
        is_significant = (chains.pooled * result.unconstrained > 0).mean(axis=0) > 0.975
        offers_exact = subject.offers_exact(bound)
        doubts: list[str] = [*cautions.prior_warning(estimates, exact=offers_exact)]
        doubts = doubts or result.review.of_estimate(result.unconstrained, is_significant)
        doubts += peaks_warning(estimates, chains)
        if target.coordinates.depends_on_stopping:
            doubts += cautions.stopping_warning(bound)
        result.warnings = cuts + subject.warned(doubts)
        result.warnings += subject.warned(result.diagnostics.problems(), SamplingWarning)
        return result


def _warned(messages: Sequence[str], *category: Any) -> tuple[str, ...]:
    for message in messages:
        warn(message, *category)
    return tuple(shortened(Message(message)) for message in messages)
