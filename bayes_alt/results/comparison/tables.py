"""Set kinds of interval, and models, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._options import INTERVALS
from bayes_alt._types import Ints
from bayes_alt.data.columns import show
from bayes_alt.data.histories import group
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import DataError, ModelError
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.bootstrap import Bootstrap
from bayes_alt.results.fits import ExactFit, Fit, MLEFit, NUTSFit
from bayes_alt.results.questions import At


def compare_intervals(
    *fits: Answers,
    quantiles: ArrayLike = (),
    times: ArrayLike = (),
    ci_prob: float = 0.95,
    at: At = None,
    side: str = "both",
) -> pd.DataFrame:
    """Set every kind of interval that these fits offer side by side.

    Parameters
    ----------
    *fits
        Fits by any method, and bootstraps, of the same data.
    quantiles : array_like, optional
        Shares failed. The 0.1 quantile is called ``B10``.
    times : array_like, optional
        Ages at which to give the reliability, called ``R(age)``.
    ci_prob : float, default 0.95
        The confidence level, or the posterior probability.
    at : mapping or Profile, optional
        One condition for the quantiles and reliabilities. The default is use conditions.
    side : {"both", "lower", "upper"}, default "both"
        The sides on which the intervals have a limit.

    Returns
    -------
    DataFrame
        ``estimate``, ``se``, ``lower``, ``upper`` and ``width``, indexed by ``quantity`` and
        ``interval``. A kind of interval that comes twice has its fit's position added.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
    >>> table = alt.compare_intervals(alt.fit(model, alt.datasets.motorettes()), quantiles=[0.1])
    >>> table.loc[("B10", "profile"), ["lower", "upper"]].round().tolist()
    [13317.0, 37637.0]
    """
    if not fits or not all(isinstance(fit, Answers) for fit in fits):
        raise ModelError(
            "compare_intervals takes one or more fits, each as an argument of its own, as in "
            "compare_intervals(mle, post, quantiles=[0.1]).",
            code="bad-argument",
        )
    require_same_data({f"fit {i + 1}": fit.data for i, fit in enumerate(fits)})
    shares = np.unique(questions.probabilities(quantiles)) if np.size(quantiles) else np.empty(0)
    ages = np.unique(questions.times(times)) if np.size(times) else np.empty(0)
    labels = [*map(questions.quantile_name, shares), *(f"R({age:.10g})" for age in ages)]
    _require_same_use(fits, at, bool(labels))

    parts: dict[str, pd.DataFrame] = {}
    assumed: list[str] = []
    for position, fit in enumerate(fits, 1):
        for interval in sorted(result_of(fit).for_question(at).INTERVALS, key=INTERVALS.index):
            options: dict[str, Any] = {"interval": interval, "ci_prob": ci_prob, "side": side}
            answers = [fit.summary(**options)]
            answers += [fit.quantile(shares, at, **options)] if len(shares) else []
            answers += [fit.reliability(ages, at, **options)] if len(ages) else []
            name = f"{interval} ({fit.kind})" if isinstance(fit, Bootstrap) else interval
            if name in parts:
                name += f" (fit {position})"
            assumed += filter(None, [result_of(fit).assumption(interval)])
            table = pd.concat([a.reset_index(drop=True) for a in answers]).drop(columns="interval")
            parts[name] = table.set_axis([*fit.params.index, *labels])
    table = pd.concat(parts, names=["interval", "quantity"]).swaplevel()
    names = [*dict.fromkeys(name for fit in fits for name in fit.params.index), *labels]
    table = table.loc[
        [(name, kind) for name in names for kind in parts if name in parts[kind].index]
    ]
    # Levels in the order of the rows let pandas look a quantity up without a warning.
    levels = [names, list(parts)]
    codes = [[level.index(key[i]) for key in table.index] for i, level in enumerate(levels)]
    table.index = pd.MultiIndex(levels, codes, names=["quantity", "interval"])
    table.attrs = {"assumed": " ".join(dict.fromkeys(assumed))} if assumed else {}
    return table.assign(width=table["upper"] - table["lower"])


def _require_same_use(fits: tuple[Answers, ...], at: At, needed: bool) -> None:
    uses: dict[str, Any] = {}
    for fit in fits:
        if needed and len(questions.conditions(result_of(fit).for_question(at).design, at)) > 1:
            raise ModelError(
                "A comparison takes one condition in at=. Call it once for each.",
                code="one-condition",
            )
        for relation in result_of(fit).design.relations:
            if uses.setdefault(relation.column, relation.use) != relation.use:
                raise ModelError(
                    f"The fits disagree on the use value of {relation.column!r}, so their answers "
                    "are to different questions. Give the models the same use=.",
                    code="use-conflict",
                )


def compare(fits: Mapping[str, Fit], *, quantiles: ArrayLike = (), at: At = None) -> pd.DataFrame:
    """Rank models that were fitted to the same data by the same method.

    Parameters
    ----------
    fits : mapping
        A fit for each name.
    quantiles : array_like, optional
        Shares failed. Each adds the columns ``B10``, ``B10_lower`` and ``B10_upper``: that model's
        answer, with its 95% profile or posterior interval.
    at : mapping or Profile, optional
        One condition for the quantiles. The default is use conditions.

    Returns
    -------
    DataFrame
        The best model first. For MLE fits: ``rank``, ``loglik``, the number of ``parameters``,
        ``aic``, ``aicc``, ``bic``, the distance ``delta_aic`` from the best, and Akaike's
        ``weight``. For NUTS fits, the table of ``arviz.compare``, by PSIS-LOO over units.

    Raises
    ------
    ModelError
        If the methods are mixed.
    DataError
        If the data differ.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> data, heat = alt.datasets.motorettes(), alt.Arrhenius("temp_C", use=130, unit="C")
    >>> lives = {"Weibull": alt.Weibull(), "Frechet": alt.Frechet()}
    >>> alt.compare({k: alt.fit(alt.Model(v, heat), data) for k, v in lives.items()}).index[0]
    'Weibull'
    """
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise ModelError(
            "compare takes a mapping from names to fits, as in {'Weibull': mle}.",
            code="bad-argument",
        )
    require_same_data({repr(name): fit.data for name, fit in fits.items()})
    require_same_modes(list(fits.values()))
    if any(isinstance(fit, ExactFit) for fit in fits.values()):
        raise ModelError(
            "An exact fit gives limits for one model, and has no AIC or LOO to rank it by. Fit "
            "every model with method='mle' or method='nuts'.",
            code="not-comparable",
        )
    if mles := {name: fit for name, fit in fits.items() if isinstance(fit, MLEFit)}:
        if len(mles) < len(fits):
            raise ModelError(
                "These fits mix the methods 'mle' and 'nuts', and AIC cannot be ranked against "
                "LOO. Fit every model by the same method.",
                code="not-comparable",
            )
        table = _by_aic(mles)
    else:
        table = _by_loo({name: fit for name, fit in fits.items() if isinstance(fit, NUTSFit)})
    if np.size(quantiles):
        _require_same_use(tuple(fits.values()), at, True)
        shares = np.unique(questions.probabilities(quantiles))
        found = [
            fits[name].quantile(shares, at, interval=_kind(fits[name], at)) for name in table.index
        ]
        for i, name in enumerate(map(questions.quantile_name, shares)):
            for column, suffix in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper")):
                table[name + suffix] = [answer[column].iloc[i] for answer in found]
    return table


def _kind(fit: Fit, at: At) -> str | None:
    return "profile" if "profile" in result_of(fit).for_question(at).INTERVALS else None


def _by_aic(fits: Mapping[str, MLEFit]) -> pd.DataFrame:
    rows = []
    for fit in fits.values():
        size = result_of(fit).size
        spare = fit.data.units - size - 1
        aicc = fit.aic + 2 * size * (size + 1) / spare if spare > 0 else np.inf
        rows.append((fit.loglik, size, fit.aic, aicc, fit.bic))
    table = pd.DataFrame(rows, list(fits), ["loglik", "parameters", "aic", "aicc", "bic"])
    table = table.sort_values("aic", kind="stable")
    table.insert(0, "rank", np.arange(len(table)))
    delta = table["aic"] - table["aic"].min()
    return table.assign(delta_aic=delta, weight=np.exp(-delta / 2) / np.exp(-delta / 2).sum())


def _by_loo(fits: Mapping[str, NUTSFit]) -> pd.DataFrame:
    import arviz as az
    from xarray import DataTree

    tables = [records_of(fit.data).table for fit in fits.values()]
    shared = [name for name in tables[0] if all(name in table for table in tables)]
    trees = {}
    for name, fit in fits.items():
        tree = fit.idata if "log_likelihood" in fit.idata else fit.extend_idata("log_likelihood")
        # The differences are taken unit by unit, so the units must stand in one order.
        units = tree["log_likelihood"].dataset.isel(unit=_unit_order(fit.data, shared))
        units = units.assign_coords(unit=np.arange(fit.data.units))
        trees[name] = DataTree.from_dict(
            {"posterior": tree["posterior"].dataset, "log_likelihood": units}
        )
    return az.compare(trees, round_to="none")


def _unit_order(data: LifeData, columns: list[str]) -> Ints:
    lower, upper, units = records_of(data).outcomes
    table = records_of(data).table
    keys = [lower, upper, *(table[c].astype(str).to_numpy() for c in columns)]
    number, _ = group(keys, len(data))
    return np.argsort(np.repeat(number, units.astype(int)), kind="stable")


def have_same_modes(fits: list[Any]) -> bool:
    """Tell whether likelihoods are of the same thing: times alone, or times with their modes."""
    counts = [
        {show(mode): each.data.failures for mode, each in getattr(fit, "modes", {}).items()}
        for fit in fits
    ]
    return all(each == counts[0] for each in counts)


def require_same_modes(fits: list[Any]) -> None:
    """Refuse likelihoods that are of different things."""
    if not have_same_modes(fits):
        raise ModelError(
            "The likelihood of CompetingModes includes each failure's mode, so it can be compared "
            "only with others of the same modes. Compare it with a plain Model on a plot.",
            code="not-comparable",
        )


def require_same_data(tests: Mapping[str, LifeData]) -> None:
    """Refuse named tests whose units did not all end in the same way."""

    def outcomes(data: LifeData) -> np.ndarray:
        lower, upper, units = records_of(data).outcomes
        keys = [lower, upper, 0 * units if (entry := records_of(data).entry) is None else entry]
        number, example = group(keys, len(data))
        rows = np.array([*(key[example] for key in keys), np.bincount(number, units)])
        return rows[:, rows[-1] > 0]

    (first, reference), *others = tests.items()
    for name, data in others:
        if data is not reference and not np.array_equal(outcomes(data), outcomes(reference)):
            raise DataError(
                f"{first} and {name} were fitted to different data, so they cannot be compared. "
                "Fit them all to the same units, in the same unit of time.",
                code="different-data",
            )
