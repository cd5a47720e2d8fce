"""The questions that every kind of result answers, with those that are asked in the field."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt.data.columns import show
from bayes_alt.errors import ModelError, require_choice, warn
from bayes_alt.model.relations import TYPICAL
from bayes_alt.results import questions
from bayes_alt.results.answers import derating, prediction, ratios
from bayes_alt.results.answers.fleet import Fleet, as_running
from bayes_alt.results.answers.life_answers import LifeAnswers, by_batch
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Quantiles, Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result


class Answers[R: Result](LifeAnswers[R]):
    """Estimates with intervals, for the parameters, for life at any stress and for decisions.

    Every answer is a DataFrame with the columns ``estimate``, ``se``, ``lower``, ``upper`` and
    ``interval``, and a row for each condition and value.
    """

    @by_batch
    def life_ratio(
        self,
        at: At,
        reference: At = None,
        *,
        p: ArrayLike | None = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate life at some conditions over life at others, as between two suppliers.

        Parameters
        ----------
        at : mapping, DataFrame or Profile
            The stresses. A profile must repeat or be made of shares; its ratio is the long run's.
        reference : mapping, DataFrame or Profile, optional
            One condition, or one for each in `at`. The default is use conditions.
        p, interval, ci_prob, side
            As for `acceleration_factor`.

        Returns
        -------
        DataFrame
            A row for each condition. Above 1, life at `at` is the longer.
        """
        top = questions.conditions(self._design, at)
        bottom = questions.conditions(self._design, reference, "reference")
        if any(each.steps > 1 and np.isinf(each.period).any() for each in (top, bottom)):
            raise ModelError(
                "Along a profile that does not repeat, the ratio of lives differs from quantile to "
                "quantile. Give the profile's period=, or use equivalent_time.",
                code="ratio-varies",
            )
        for column in (r.column for r in self._design.relations if r.use == TYPICAL):
            if not all(questions.names_column(each, column) for each in (at, reference)):
                raise ModelError(
                    f"Give {column!r} in both at= and reference=, or in neither. For a batch "
                    "against the median batch, use batch_effects.",
                    code="bad-condition",
                )
        pair = questions.paired(top, bottom, "at= and reference=")
        asked, labels = self._ratio(*pair, p)
        return self._answer(
            asked, _index(top, bottom, "reference", labels), interval, ci_prob, side
        )

    @by_batch
    def equivalent_time(
        self,
        t: ArrayLike,
        at: At,
        to: At,
        *,
        mode: Any = None,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the time at one stress that ages a unit as much as `t` at another.

        Parameters
        ----------
        t : float or array_like
            Ages under `at`, such as the length of a mission.
        at, to : mapping, DataFrame, Profile or None
            The stresses of `t`, and those of the answer. None is use conditions. Either holds one
            condition, or both as many.
        mode : str, optional
            Under competing modes, the one to age as much. Without it, the answer gives the same
            chance of failing by any mode, which may age some modes far less.
        interval, ci_prob, side
            As for `quantile`. A test that must cover the mission needs the upper limit.

        Returns
        -------
        DataFrame
            A row for each condition and age.
        """
        if mode is not None:
            part = Answers(self._part(mode))
            return part.equivalent_time(t, at, to, interval=interval, ci_prob=ci_prob, side=side)
        times = questions.times(t)
        source = questions.conditions(self._design, at)
        target = questions.conditions(self._design, to, "to")
        pair = questions.paired(source, target, "at= and to=")
        asked = ratios.EquivalentTime.between(self._design, *pair, times)
        asked = asked.without(self._result.unreached)
        index = _index(source, target, "to", {"time": times})
        questions.warn_if_one_cycle(at, times)
        self._result.extension.warn_of_equivalence(self._result, *pair, times)
        return self._as_ages(self._answer(asked, index, interval, ci_prob, side), asked, to, side)

    @by_batch
    def stress_for(
        self,
        column: str,
        life: ArrayLike,
        p: ArrayLike = 0.1,
        at: At = None,
        *,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the stress at which the `p` quantile equals `life`, as in derating.

        The limits are the stresses at which those of `quantile` equal `life`. Where stress shortens
        life, ``side="lower"`` gives the highest stress that is shown to be safe.

        Parameters
        ----------
        column : str
            The stress to find.
        life : float or array_like
            The life that is needed.
        p : float or array_like, default 0.1
            The share that may fail by then.
        at : mapping, DataFrame or Profile, optional
            The other stresses. Those left out are at use conditions.
        interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each condition, life and share. Where no stress gives that life it is NaN,
            and a warning says so.
        """
        lives = questions.positive("life", life)
        shares = questions.probabilities(p)
        labels = {"life": lives.repeat(len(shares)), "p": np.tile(shares, len(lives))}
        search = derating.StressSearch(self._result, column, at, *labels.values())
        kind = self._result.interval(interval)
        limits = search.limits(Level(ci_prob, side), kind)
        if interval is None:
            search.check_default(limits.estimate, Level(ci_prob, side))
        questions.warn_if_one_cycle(at, lives)
        return self._table(limits, questions.index(search.others, labels), kind)

    @by_batch
    def predict_life(
        self,
        at: At = None,
        given: ArrayLike | None = None,
        *,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Give an interval that holds the life of one new unit.

        It includes both the scatter between units and the doubt about the parameters.

        Parameters
        ----------
        at, given, ci_prob, side
            As for `quantile`.
        interval : str, optional
            For an MLE, ``"calibrated"`` (the default) or ``"bootstrap"``. For NUTS, ``"eti"`` (the
            default) or ``"hdi"``, of the posterior predictive distribution.

        Returns
        -------
        DataFrame
            A row for each condition. ``estimate`` is the median life, and ``se`` is half the width
            of the central 68% of the predictions.
        """
        rows = questions.Rows.of(given, values=(0.5,))
        asked, index = self._asked(Quantiles, rows, at)
        asked = asked.without(self._result.unreached)
        kind = self._result.prediction(interval)
        limits = prediction.of_life(self._result, asked, Level(ci_prob, side), kind)
        return self._as_ages(self._table(limits, index, kind), asked, at, side)

    def forecast(
        self,
        fleet: Any,
        horizon: ArrayLike,
        at: At = None,
        *,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Predict how many of the units now running will fail within `horizon` more time.

        Failed units are not replaced. A stress or a profile applies to a unit's whole life.

        Parameters
        ----------
        fleet : DataFrame, mapping of columns, LifeData or path
            The running units: their ages in ``time``, and optionally a ``count`` and stresses. If
            it has a status, as the fitted data do, its failed units are left out.
        horizon : float or array_like
            The further time that each unit runs.
        at : mapping or Profile, optional
            One condition, for the stresses that `fleet` lacks. The default is use conditions.
        interval, ci_prob, side
            As for `predict_life`.

        Returns
        -------
        DataFrame
            A row for each horizon. ``estimate`` is the expected number at the fitted parameters,
            or its posterior median. ``se`` is the standard deviation of the predicted number, and
            the limits are whole numbers.
        """
        running = as_running(fleet, self._result.data, at)
        result = self._result.for_question(running, at)
        spans = questions.positive("horizon", horizon)
        kind = result.prediction(interval)
        level = Level(ci_prob, side)
        units = Fleet.of(result.design, running, at)
        limits = prediction.of_fleet(result, units, spans, level, kind)
        if result.design.batch is not None and units.units.sum() > 1:
            warn(
                "This forecast takes each unit to be from a new batch of its own. If many share a "
                "few new batches, its interval is too narrow. For tested batches, give the column "
                f"{result.design.batch!r}, with method='nuts'.",
                code="shared-batches",
            )
        questions.warn_if_one_cycle(at, units.age.max() + spans)
        return self._table(limits, pd.Index(spans, name="horizon"), kind)

    def mode_probability(
        self,
        t: ArrayLike,
        at: At = None,
        *,
        interval: str | None = None,
        ci_prob: float = 0.95,
        side: str = "both",
    ) -> pd.DataFrame:
        """Estimate the chance of having failed by each of the competing modes, by the age `t`.

        Parameters
        ----------
        t : float or array_like
            Ages. At ``numpy.inf`` the answer is each mode's share of all failures.
        at, interval, ci_prob, side
            As for `quantile`.

        Returns
        -------
        DataFrame
            A row for each condition, age and mode. Over the modes, they add up to the chance of
            having failed, though posterior medians need not.
        """
        asked = self._own_question("mode_probability", "a fit of CompetingModes", t, at)
        return self._own_answer(*asked, interval, ci_prob, side)

    def batch_effects(
        self, *, interval: str | None = None, ci_prob: float = 0.95, side: str = "both"
    ) -> pd.DataFrame:
        """Estimate each tested batch's factor on life, against the median batch.

        Parameters
        ----------
        interval, ci_prob, side
            As for `quantile`. An MLE has only the two Wald intervals.

        Returns
        -------
        DataFrame
            A row for each batch. Each factor is drawn towards 1, the more so for a small batch.
        """
        asked = self._own_question("batch_effects", "a model with a BatchEffect")
        return self._own_answer(*asked, interval, ci_prob, side)

    def _own_question(
        self, name: str, models: str, *arguments: Any
    ) -> tuple[Result, Quantity, pd.Index]:
        """Have the model's family pose a question that only some `models` answer."""
        pose = self._result.extension.own_questions().get(name)
        if pose is None:
            raise ModelError(f"{name} is for {models}, and this is not one.", code="not-supported")
        return pose(self._result, *arguments)

    @staticmethod
    def _own_answer(
        result: Result, quantity: Quantity, index: pd.Index, *options: Any
    ) -> pd.DataFrame:
        return Answers(result)._answer(quantity, index, *options)  # noqa: SLF001

    def _part(self, mode: Any) -> Result:
        """Return the result for one of the competing modes alone."""
        labels = {show(label): label for label in self._design.parts}
        if not labels:
            raise ModelError(
                "mode= is for a fit of CompetingModes. This one has a Model.", code="not-supported"
            )
        require_choice("mode", show(mode), labels)
        return self._result.parts[labels[show(mode)]]


def _index(one: Any, other: Any, name: str, values: dict[str, Any]) -> pd.Index:
    """Label pairs of conditions by the first, and by the second too if it has several."""
    first, second = questions.paired(one, other, "")
    index = questions.index(first, values)
    if len(other) == 1:
        return index
    labels = np.repeat([second.label(i) for i in range(len(second))], len(index) // len(second))
    return pd.MultiIndex.from_frame(index.to_frame(index=False).assign(**{name: labels}))


def result_of[R: Result](fit: Answers[R]) -> R:
    """Return the result that a public fit wraps, and refuse anything else."""
    if not isinstance(fit, Answers):
        raise ModelError(
            f"Expected a fit, as fit(model, data) returns it, not {type(fit).__name__}.",
            code="bad-argument",
        )
    return fit._result  # noqa: SLF001
