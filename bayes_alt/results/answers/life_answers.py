"""The parameters, and the distribution of life at any stress."""

import html
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import warn
from bayes_alt.model.interfaces.description import life_name
from bayes_alt.model.parameters import Role
from bayes_alt.results import quantities, questions
from bayes_alt.results.answers import ratios
from bayes_alt.results.intervals import FROM_DRAWS, Level, Limits
from bayes_alt.results.quantities import MeanLife, Parameters, Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result


def by_batch[F: Callable[..., pd.DataFrame]](question: F) -> F:
    """Send a question that names a tested batch to the result that knows the batches."""

    @wraps(question)
    def ask(self: "LifeAnswers[Any]", *arguments: Any, **options: Any) -> pd.DataFrame:
        if self._design.batch is not None:
            result = self._result.for_question(*arguments, *options.values())
            self = self if result is self._result else type(self)(result)
        return question(self, *arguments, **options)

    return cast(F, ask)


class LifeAnswers[R: Result]:
    """Estimates with intervals, for the parameters and for life at any stress.

    Every answer is a DataFrame with the columns ``estimate``, ``se``, ``lower``, ``upper`` and
    ``interval``, and a row for each condition and value.
    """

    def __init__(self, result: R) -> None:
        self._result = result
        self._design = result.design

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._result.model

    @property
    def data(self) -> LifeData:
        """The data that it was fitted to."""
        return self._result.data

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that were raised on the way to this result."""
        return self._result.warnings

    @property
    def params(self) -> pd.Series:
        """The estimate of each free parameter. For NUTS it is the posterior median."""
        names = questions.names(tuple(self._result.parameters.names))
        return pd.Series(self._result.point(), index=names.view(), name="estimate")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the free parameters, on their natural scale."""
        names = questions.names(tuple(self._result.parameters.names))
        return pd.DataFrame(self._result.covariance(), names.view(), names.view(), copy=False)

    def summary(
        self, *, interval: str | None = None, ci_prob: float = 0.95, side: str = "both"
    ) -> pd.DataFrame:
        """Estimate each free parameter.

        Parameters
        ----------
        interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each free parameter.
        """
        result = self._result
        names = self._result.parameters.names
        level = Level(ci_prob, side)
        values = np.full((4, len(names)), np.nan)
        known = (~result.unreached).nonzero()[0]
        if interval is None and len(known):
            result.check_default(Parameters(self._design, known), level)
        interval = result.interval(interval)
        if len(known):
            asked = Parameters(self._design, known)
            values[:, known] = np.vstack(result.limits(asked, level, interval))
        table = self._table(Limits(*values), pd.Index(names, name="parameter"), interval)
        if result.parameters.having(Role.EFFECT_SD).any():
            table["interval"] = result.kinds(Parameters.of(self._design), interval)
        return table

    @by_batch
    def quantile(
        self,
        p: ArrayLike,
        at: At = None,
        *,
        given: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the age by which the share `p` of units has failed.

        Parameters
        ----------
        p : float or array_like
            Between 0 and 1. B10 life is 0.1.
        at : mapping, DataFrame or Profile, optional
            The stresses, each with one value or a list. Those left out are at use conditions.
        given : float or array_like, optional
            An age already survived, or several. Times, asked and answered, are still total ages.
        interval : str, optional
            For an MLE, ``"log-wald"`` (the default), ``"wald"``, ``"profile"``,
            ``"calibrated"`` or ``"bootstrap"``. For NUTS, ``"eti"`` (the default) or ``"hdi"``.
            A calibrated or exact answer says in ``attrs["assumed"]`` how it takes the test to
            have been stopped.
        ci_prob : float, default 0.95
            The confidence level, or the posterior probability.
        side : {"both", "lower", "upper"}, default "both"
            With one side, the other limit is the end of the quantity's range.

        Returns
        -------
        DataFrame
            A row for each condition and value.
        """
        rows = questions.Rows.of(given, "p", questions.probabilities(p))
        asked, index = self._asked(quantities.Quantiles, rows, at)
        asked = asked.without(self._result.unreached)
        return self._as_ages(self._answer(asked, index, interval, ci_prob, side), asked, at, side)

    @by_batch
    def reliability(
        self,
        t: ArrayLike,
        at: At = None,
        *,
        given: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the chance that a unit is still running at the age `t`.

        Parameters
        ----------
        t : float or array_like
            Ages, in the data's unit of time.
        at, given, interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each condition and age.
        """
        return self._answer(
            *self._at_times(quantities.Reliability, t, at, given), interval, ci_prob, side
        )

    @by_batch
    def hazard(
        self,
        t: ArrayLike,
        at: At = None,
        *,
        given: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the failure rate of the units still running at the age `t`.

        Parameters
        ----------
        t : float or array_like
            Ages, in the data's unit of time. At 0 the answer is the limit.
        at, given, interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each condition and age.
        """
        return self._answer(
            *self._at_times(quantities.Hazard, t, at, given), interval, ci_prob, side
        )

    @by_batch
    def mean_life(
        self,
        at: At = None,
        *,
        given: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the mean age at failure.

        Where the mean does not exist it is infinite, and a warning gives the reason.

        Parameters
        ----------
        at, given, interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each condition.
        """
        asked, index = self._asked(MeanLife, questions.Rows.of(given), at)
        table = self._as_ages(self._answer(asked, index, interval, ci_prob, side), asked, at, side)
        tails = quantities.Tail(**vars(asked))
        if np.isinf(tails.at(self._result.anchor)).all():
            return table
        kind = self._result.interval(interval)
        reason = None
        if kind in FROM_DRAWS and np.ptp(links := tails.at(self._result.draws(kind)), axis=0).any():
            if share := (links <= 0).mean(axis=0).max():
                reason = f"{100 * share:.3g}% of the draws lie there"
        else:
            # The mean's upper limit comes from the tail's lower one.
            level = Level(ci_prob, {"lower": "upper", "upper": "lower"}.get(side, side))
            power, se, low, high = (a[0] for a in self._result.answer(tails, level, interval))
            none = power <= 1
            fixed = se == 0
            open_ = ~fixed & (low <= 1) & (side != "lower")
            if none.any():
                reason = (
                    f"it is fixed at {power.min():g}"
                    if fixed.all()
                    else f"its estimate is {power.min():.3g}"
                )
            elif open_.any():
                reason = f"its interval reaches {low.min():.3g}"
            table["se"], table["upper"] = (
                table["se"].mask(none, np.inf),
                table["upper"].mask(none | open_, np.inf),
            )
            table["lower"] = table["lower"].mask(
                none, np.where((high > 1) & ~fixed, asked.given, np.inf)
            )
        if reason and asked.predictors.levels_off:
            warn(
                "Survival levels off above 0, so the mean life is infinite. Use a quantile or a "
                "reliability in its place.",
                code="infinite-mean",
            )
        elif reason:
            tail = self._design.tail_name
            warn(
                f"The mean of a {life_name(self.model)} life is infinite where {tail} is at most "
                f"1, and {reason}. Use a quantile, such as the median, in its place.",
                code="infinite-mean",
            )
        return table

    @by_batch
    def acceleration_factor(
        self,
        at: At,
        *,
        p: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate life at use conditions over life at other stresses.

        Parameters
        ----------
        at, interval, ci_prob, side
            As for `quantile`.
        p : float or array_like, optional
            The quantile to compare. It is needed if the shape varies, or under competing modes.

        Returns
        -------
        DataFrame
            A row for each condition. A cycle or a mission profile has one, for the long run, and
            any other profile has one for each step, at a ramp's midpoint.
        """
        histories = questions.conditions(self._design, at)
        if np.isinf(histories.period).all():
            shape = histories.start.shape
            kept = np.isfinite(histories.start) & self._design.is_on(histories.stress, shape)
            steps = {name: values[kept] for name, values in histories.stress.items()}
            histories = Histories.constant(steps, int(kept.sum()))
        pair = questions.paired(questions.conditions(self._design), histories, "")
        asked, labels = self._ratio(*pair, p)
        return self._answer(asked, questions.index(histories, labels), interval, ci_prob, side)

    def _ratio(self, top: Histories, bottom: Histories, p: Any) -> tuple[Quantity, dict[str, Any]]:
        shares = None if p is None else questions.probabilities(p)
        asked = ratios.life_ratio(self._design, top, bottom, shares)
        if shares is None:
            return asked, {}
        if top.steps == bottom.steps == 1:
            stress = {k: np.append(v, bottom.stress[k]) for k, v in top.stress.items()}
            both = Histories.constant(stress, 2 * len(top))
            self._result.extension.warn_of_shares(self._result, both, lambda: shares)
        return asked, {"p": shares}

    def _asked[Q: quantities.OfLife](
        self, kind: type[Q], rows: questions.Rows, at: At
    ) -> tuple[Q, pd.Index]:
        histories = questions.conditions(self._design, at)
        asked = kind.of(self._design, histories, rows.values, rows.given)

        def shares() -> Floats:
            if issubclass(kind, quantities.Quantiles):
                return rows.values
            life = asked.predictors(self._result.anchor[None])
            return -np.expm1(-life.cumulative_hazard(asked.value))

        if kind is not MeanLife:
            self._result.extension.warn_of_shares(self._result, histories, shares)
        return asked, questions.index(histories, rows.labels)

    def _at_times(
        self, kind: type[quantities.OfLife], t: Any, at: At, given: Any
    ) -> tuple[Quantity, pd.Index]:
        rows = questions.Rows.of(given, "time", questions.times(t))
        asked = self._asked(kind, rows, at)
        questions.warn_if_one_cycle(at, rows.values)
        return asked

    def _as_ages(
        self, table: pd.DataFrame, asked: quantities.OfLife, at: At, side: str
    ) -> pd.DataFrame:
        """Check a table of ages against the end of what is known of their profile."""
        if asked.predictors.start.shape[1] == 1 and np.isinf(asked.horizon).all():
            return table
        if side != "lower" and (table["upper"] > asked.horizon).any():
            table.loc[table["upper"] > asked.horizon, "upper"] = np.inf
            warn(
                "The interval runs into a step that no unit reached, so it has no upper limit.",
                code="unreached-step",
            )
        questions.warn_if_one_cycle(at, table["estimate"])
        return table

    def _answer(
        self, quantity: Quantity, index: pd.Index, interval: str | None, ci_prob: float, side: str
    ) -> pd.DataFrame:
        limits = self._result.answer(quantity, Level(ci_prob, side), interval)
        if self._design.has_formula:
            _warn_if_undefined(quantity, limits, index)
        if interval is None:
            self._result.check_default(quantity, Level(ci_prob, side))
        return self._table(limits, index, self._result.interval(interval))

    def _table(self, limits: Limits, index: pd.Index, interval: str) -> pd.DataFrame:
        columns = {name: values.ravel() for name, values in limits._asdict().items()}
        table = pd.DataFrame({**columns, "interval": interval}, index=index)
        if assumed := self._result.assumption(interval):
            table.attrs["assumed"] = assumed
        return table

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        """Return the lines and the table that describe the result."""
        data = f"{self.data.units:,} units, {self.data.failures:,} failed"
        lines = [repr(self.model), data, *self._result.heading()]
        table = self.summary(interval=self._result.interval(None))
        return lines, table.rename(columns={"lower": "lower 95%", "upper": "upper 95%"})

    def __repr__(self) -> str:
        lines, table = self._overview()
        text = table.rename_axis(None).to_string(float_format="{:.5g}".format)
        return "\n".join([*lines, "", text, *(f"\nWarning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        lines, table = self._overview()
        notes = "".join(f"<p><b>Warning:</b> {html.escape(w)}</p>" for w in self.warnings)
        body = table.rename_axis(None).to_html(float_format="{:.5g}".format)
        return f"<div><p>{'<br>'.join(map(html.escape, lines))}</p>{body}{notes}</div>"


def _warn_if_undefined(quantity: Quantity, limits: Limits, index: pd.Index) -> None:
    """Say why a formula gave an answer that is not a number, or a life that has no end."""
    values = np.array([limits.estimate, limits.lower, limits.upper])[:, 0]
    if (is_nan := np.isnan(values).any(axis=0)).any():
        warn(
            f"The formula has no value for the row {index[is_nan].tolist()[0]}, at the estimate or "
            "within its interval, so the answer holds NaN. Write it so that it holds for all times "
            "and stresses, or bound its parameters. A ratio also needs both lives to be finite.",
            code="bad-formula",
        )
    elif isinstance(quantity, quantities.Ages) and (is_endless := np.isinf(values[0])).any():
        warn(
            f"Survival levels off before the row {index[is_endless].tolist()[0]} is reached, so "
            "that age is infinite at the estimate. The reliability at an age says more.",
            code="survival-levels-off",
        )
