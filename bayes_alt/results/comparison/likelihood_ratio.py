"""The likelihood-ratio test of a model against one that it is nested in."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import DataError, ModelError
from bayes_alt.model.binding import bind_data
from bayes_alt.model.interfaces.description import stresses_of
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.comparison.nesting import is_nested
from bayes_alt.results.comparison.tables import require_same_data, require_same_modes
from bayes_alt.results.fits import MLEFit
from bayes_alt.results.methods.maximum import Maximum


def likelihood_ratio_test(smaller: MLEFit, larger: MLEFit) -> pd.Series:
    """Test a model against a larger one, of which it is a special case.

    Parameters
    ----------
    smaller, larger : MLEFit
        Fits of the same data.

    Returns
    -------
    Series
        The ``statistic``, its degrees of freedom ``df``, and the chi-square ``p_value``, which is
        too small when failures are few. If the larger model adds a `BatchEffect`, it is the mean
        of those with ``df`` and with one less, since ``batch_sd`` cannot be below 0.

    Raises
    ------
    ModelError
        If the fits are not by maximum likelihood, or not nested.
    DataError
        If their data differ.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> data, heat = alt.datasets.motorettes(), alt.Arrhenius("temp_C", use=130, unit="C")
    >>> fits = [alt.fit(alt.Model(life, heat), data) for life in (alt.Exponential(), alt.Weibull())]
    >>> round(alt.likelihood_ratio_test(*fits).statistic, 1)
    18.2
    """
    if not (isinstance(smaller, MLEFit) and isinstance(larger, MLEFit)):
        raise ModelError(
            "likelihood_ratio_test takes two fits by maximum likelihood. For NUTS fits, use "
            "compare.",
            code="not-comparable",
        )
    require_same_data({"The smaller": smaller.data, "the larger": larger.data})
    require_same_modes([smaller, larger])
    small, large = result_of(smaller), result_of(larger)
    conditions = _conditions(small, large)
    if not is_nested(small, large, conditions):
        swapped = is_nested(large, small, conditions)
        raise ModelError(
            f"{small.model!r} is not a special case of {large.model!r}, so the test does not "
            "apply. " + ("Give the smaller model first." if swapped else "Rank them with compare."),
            code="not-nested",
        )
    if (df := large.size - small.size) < 1:
        raise ModelError(
            "The two fits are of one model, so there is nothing to test.", code="not-nested"
        )
    statistic = max(2 * (large.loglik - small.loglik), 0.0)
    p = float(special.chdtrc(df, statistic))
    if large.design.batch and not small.design.batch:
        # If an effect's deviation is 0, so are half of its estimates (Self and Liang, JASA, 1987).
        statistic *= statistic > 1e-7
        p = (
            (p + (float(special.chdtrc(df - 1, statistic)) if df > 1 else 0.0)) / 2
            if statistic
            else 1.0
        )
    found = {"statistic": statistic, "df": df, "p_value": p}
    return pd.Series(found, dtype=object, name="likelihood ratio")


def _conditions(*fits: Maximum) -> Histories:
    """Return the stresses that the units met, from a table on which both fits are what they say."""
    for data in (fit.data for fit in fits):
        if all(fit.data is data or _reproduces(fit, data) for fit in fits):
            names = stresses_of(fits[0].model) | stresses_of(fits[1].model)
            histories = records_of(data).histories(names)[0]
            stress = {}
            for name, values in histories.stress.items():
                ends = histories.ramps.get(name, np.stack([values] * 2, axis=-1))
                along = ends @ [[0.8, 0.3], [0.2, 0.7]] if name in histories.ramps else ends
                stress[name] = along.ravel()
            size = 2 * histories.start.size
            on = np.logical_and.reduce([fit.design.is_on(stress, (size,)) for fit in fits])
            return Histories.constant({name: v[on] for name, v in stress.items()}, int(on.sum()))
    raise DataError(
        "The two fits have the same times, but other stresses, so they cannot be compared. Fit "
        "both models to one table.",
        code="different-data",
    )


def _reproduces(fit: Maximum, data: LifeData) -> bool:
    try:
        bound = bind_data(fit.model, data)
    except (DataError, ModelError):
        return False
    if bound.parameters.names != fit.parameters.names:
        return False
    return bool(
        np.isclose(bound.log_likelihood_at(fit.unconstrained), fit.loglik, rtol=1e-9, atol=1e-6)
    )
