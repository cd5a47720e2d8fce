"""The questions that every kind of result answers, with those that are asked in the field."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt.errors import ModelError, warn
from bayes_alt.model.batches import KnownBatch
from bayes_alt.model.predictors import LinearPredictor
from bayes_alt.results import derating, inference_data, prediction, questions, ratios
from bayes_alt.results.fleet import Fleet, as_running
from bayes_alt.results.intervals import Level
from bayes_alt.results.life_answers import LifeAnswers, by_batch
from bayes_alt.results.quantities import ModeProbability, Quantiles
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
        top = questions.conditions(self._regression, at)
        bottom = questions.conditions(self._regression, reference, "reference")
        if any(each.steps > 1 and np.isinf(each.period).any() for each in (top, bottom)):
            raise ModelError(
                "Along a profile that does not repeat, the ratio of lives differs from quantile to "
                "quantile. Give the profile's period=, or use equivalent_time.",
                code="ratio-varies",
            )
        for column in (r.column for r in self._regression.relations if isinstance(r, KnownBatch)):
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
            own = Answers(self._result.of_mode(mode))
            return own.equivalent_time(t, at, to, interval=interval, ci_prob=ci_prob, side=side)
        times = questions.times(t)
        source = questions.conditions(self._regression, at)
        target = questions.conditions(self._regression, to, "to")
        pair = questions.paired(source, target, "at= and to=")
        asked = ratios.EquivalentTime.between(self._regression, *pair, times)
        asked = asked.without(self._result.unreached)
        index = _index(source, target, "to", {"time": times})
        questions.warn_if_one_cycle(at, times)
        ratios.warn_if_modes_differ(self._regression, self._result.anchor, *pair, times)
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
        lives, shares = questions.positive("life", life), questions.probabilities(p)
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
        asked, kind = asked.without(self._result.unreached), self._result.prediction(interval)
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
        spans, kind = questions.positive("horizon", horizon), result.prediction(interval)
        level, units = Level(ci_prob, side), Fleet.of(result.regression, running, at)
        limits = prediction.of_fleet(result, units, spans, level, kind)
        if result.regression.batch is not None and units.units.sum() > 1:
            warn(
                "This forecast takes each unit to be from a new batch of its own. If many share a "
                "few new batches, its interval is too narrow. For tested batches, give the column "
                f"{result.regression.batch!r}, with method='nuts'.",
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
        modes = list(getattr(self._regression, "modes", ()))
        if not modes:
            raise ModelError(
                "mode_probability is for a fit of CompetingModes. This one has a Model.",
                code="not-supported",
            )
        times, histories = (
            questions.times(t, endless=True),
            questions.conditions(self._regression, at),
        )
        rows = Quantiles.of(self._regression, histories, times.repeat(len(modes)))
        question, mode = np.divmod(np.arange(len(rows)), len(modes))
        asked = ModeProbability(**vars(rows), mode=mode, question=question)
        labels = {
            "time": times.repeat(len(modes)),
            "mode": np.array(modes * len(times), dtype=object),
        }
        late = Quantiles.of(self._regression, histories, [0.5])
        questions.warn_if_one_cycle(
            at, np.minimum(times, late.natural(late.at(self._result.anchor))[0])
        )
        return self._answer(asked, questions.index(histories, labels), interval, ci_prob, side)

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
        if (column := self._regression.batch) is None:
            raise ModelError(
                "batch_effects is for a model with a BatchEffect. This one has none.",
                code="not-supported",
            )
        known = self._result.known
        rows = np.array([isinstance(p.relation, KnownBatch) for p in known.parameters])
        logs = LinearPredictor(np.eye(len(rows))[rows, None], np.zeros((rows.sum(), 1)))
        limits = known.answer(
            ratios.Acceleration(known.regression, logs), Level(ci_prob, side), interval
        )
        labels = inference_data.plain_labels(np.asarray(vars(self._result.bound)["labels"]))
        return self._table(limits, pd.Index(labels, name=column), known.interval(interval))


def _index(one: Any, other: Any, name: str, values: dict[str, Any]) -> pd.Index:
    """Label pairs of conditions by the first, and by the second too if it has several."""
    first, second = questions.paired(one, other, "")
    index = questions.index(first, values)
    if len(other) == 1:
        return index
    labels = np.repeat([second.label(i) for i in range(len(second))], len(index) // len(second))
    return pd.MultiIndex.from_frame(index.to_frame(index=False).assign(**{name: labels}))


def result_of[R: Result](fit: Answers[R]) -> R:
    """Return the record behind a public result, and refuse anything else."""
    if not isinstance(fit, Answers):
        raise ModelError(
            f"Expected a fit, as fit(model, data) returns it, not {type(fit).__name__}.",
            code="bad-argument",
        )
    return fit._result  # noqa: SLF001
