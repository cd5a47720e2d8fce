"""`compare_distributions`: fit a model with each of several life distributions."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt.errors import AltWarning, EstimationError, ModelError, warn
from bayes_alt.families.regression.model import Model
from bayes_alt.families.regression.parts import with_changes
from bayes_alt.fitting import fit
from bayes_alt.model.binding import as_life_data
from bayes_alt.model.life.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.results.comparison.tables import compare
from bayes_alt.results.fits import MLEFit
from bayes_alt.results.questions import At


def compare_distributions(
    model: Model,
    data: Any,
    lives: Iterable[LifeDistribution] | None = None,
    *,
    quantiles: ArrayLike = (0.1,),
    at: At = None,
) -> pd.DataFrame:
    """Fit a model's relations with each life distribution, and rank them with their answers.

    Parameters
    ----------
    model : Model
        Its own distribution is replaced. A fixed shape is freed, since each has its own meaning.
    data : LifeData, DataFrame or path
        The test's results.
    lives : iterable of LifeDistribution, optional
        The default is all six.
    quantiles, at
        As for `compare`.

    Returns
    -------
    DataFrame
        That of `compare` for maximum likelihood. Distributions with no estimate come last, with
        the reason under ``refused``.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
    >>> lives = [alt.Lognormal(), alt.Weibull()]
    >>> alt.compare_distributions(model, alt.datasets.motorettes(), lives).index.tolist()
    ['Weibull', 'Lognormal']
    """
    return ranked(*fit_each(model, data, lives), quantiles, at)


def fit_each(
    model: Any, data: Any, lives: Iterable[LifeDistribution] | None
) -> tuple[dict[str, MLEFit], dict[str, str]]:
    """Return the fits that have an estimate, and why the others were refused."""
    if not isinstance(model, Model):
        raise ModelError(
            "compare_distributions takes a Model. Compare each mode's on its own, and set a "
            "CustomModel against other fits with compare.",
            code="not-supported",
        )
    data = as_life_data(data, model)
    fits: dict[str, MLEFit] = {}
    refused = {}
    fixed = {k: v for k, v in model.fixed.items() if not k.startswith(tuple(model.life.shapes))}
    chosen = [kind() for kind in DISTRIBUTIONS.values()] if lives is None else lives
    if not isinstance(chosen, Iterable) or not (chosen := list(chosen)):
        raise ModelError(
            "lives= takes a list of distributions, such as [Weibull(), Lognormal()].",
            code="bad-argument",
        )
    for life in chosen:
        Model(life)  # A mistake here is the user's, and no refusal.
        try:
            with warnings.catch_warnings(action="ignore", category=AltWarning):
                other = with_changes(model, life=life, fixed=fixed, priors=None)
                fits[type(life).__name__] = fit(other, data)
        except (EstimationError, ModelError) as error:
            refused[type(life).__name__] = str(error).split(". ")[0]
    if not fits:
        raise EstimationError(
            f"No distribution has an estimate. {next(iter(refused.values()))}.", code="no-estimate"
        )
    return fits, refused


def ranked(
    fits: dict[str, MLEFit], refused: dict[str, str], quantiles: ArrayLike, at: At
) -> pd.DataFrame:
    """Rank the fits, list the refusals, and pass on the best fit's warnings."""
    table = compare(fits, quantiles=quantiles, at=at)
    for message in fits[table.index[0]].warnings:
        warn(message)
    table = table.reindex([*table.index, *refused]).astype({"rank": "Int64", "parameters": "Int64"})
    return table.assign(refused=[refused.get(name, "") for name in table.index])
