"""`evaluate_plan` and `units_needed`: what a planned test will tell, without simulating it."""

import html
import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt.errors import EstimationError, Message, ModelError, require_number, warn
from bayes_alt.families.regression.model import Model
from bayes_alt.model.interfaces.description import design_of
from bayes_alt.model.life_model import model_of, require_model
from bayes_alt.planning.precision import Planner, Precision, Truth
from bayes_alt.planning.risks import Risks
from bayes_alt.plans.plan import (
    Plan,
    histories_of,
    require_plan,
)
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Parameters
from bayes_alt.results.questions import At, has_use


class PlanEvaluation:
    """The results of `evaluate_plan`, which is what makes one."""

    def __init__(self, plan: Plan, precision: Precision, level: Level, target: str) -> None:
        risks = Risks(precision)
        planner = precision.planner
        risks.require_estimable()
        self._plan = plan
        self._design = planner.design
        self._level = level
        self._target = target
        self._failures = risks.table()
        self._warnings = tuple(risks.cautions())
        self._names = planner.names
        self._link = planner.link
        self._truths = len(planner.unconstrained)
        cov_factor = precision.cov_factor
        self._link_covariance = (cov_factor @ cov_factor.swapaxes(1, 2)).mean(axis=0)
        self._is_log = np.ones(len(self._names), dtype=bool)
        self._is_log[: len(self._design.parameters)] = self._design.parameters.positive

    @property
    def model(self) -> Model:
        """The model that the test is to estimate."""
        return model_of(self._design)

    @property
    def plan(self) -> Plan:
        """The plan that was evaluated."""
        return self._plan

    @property
    def warnings(self) -> tuple[str, ...]:
        """The weak spots of the plan, which were also raised as warnings."""
        return self._warnings

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each condition, or for each step of each, exact at the plan's own size.

        After the stresses come the condition's ``units``, the expected ``failures`` and
        ``p_no_failure``, the chance of none. Steps also have their ``start``, and
        ``p_not_reached``, the chance that the test ends before it.
        """
        return self._failures.copy()

    def summary(self) -> pd.DataFrame:
        """Return the large-sample precision of the maximum likelihood estimates.

        Returns
        -------
        DataFrame
            A row for each free parameter and quantile, with these columns:

            - ``true``, the value planned for. For a posterior it is the median.
            - ``se``, the standard error. It is infinite for a step that a large test never reaches.
            - ``lower``, ``upper``: the log-Wald interval of an estimate that equals the truth.
            - ``factor``, the upper limit over the estimate, which is also the estimate over the
              lower limit. So upper over lower is its square. It is NaN for a parameter that may
              be negative.
        """
        variance = np.diag(self._link_covariance)
        se = np.sqrt(np.where(np.isnan(variance), np.inf, variance))
        half = self._level.z[1] * se
        links = np.array([self._link, self._link - half, self._link + half])
        with np.errstate(over="ignore"):
            true, lower, upper = np.where(self._is_log, np.exp(links), links)
            factor = np.where(self._is_log, np.exp(half), np.nan)
        se = se * np.where(self._is_log, true, 1.0)
        table = {"true": true, "se": se, "lower": lower, "upper": upper, "factor": factor}
        return pd.DataFrame(table, index=pd.Index(self._names, name="quantity"))

    @property
    def covariance(self) -> pd.DataFrame:
        """The large-sample covariance matrix of the free parameters, on their natural scale."""
        names = self._design.parameters.names
        size = len(self._design.parameters)
        slope = Parameters.of(self._design).slope(self._link[:size])
        matrix = self._link_covariance[:size, :size] * np.outer(slope, slope)
        return pd.DataFrame(matrix, index=names, columns=names)

    def _heading(self) -> list[str]:
        lines = [
            f"Large-sample precision of {sum(self.plan.units):,} units, "
            f"{100 * self._level.ci_prob:g}% intervals from estimate / factor to estimate * factor",
            repr(self.model),
            repr(self.plan),
        ]
        if self._truths > 1:
            lines.append(f"Variances and chances are means over {self._truths} posterior draws")
        return [*lines, *filter(None, [self._target]), *(f"Warning: {w}" for w in self.warnings)]

    def _shown(self) -> list[pd.DataFrame]:
        chances = dict.fromkeys(["failures", "p_no_failure", "p_not_reached"], 4)
        return [self._failures.round(chances), self.summary()]

    def __repr__(self) -> str:
        tables = (t.to_string(float_format=_show, na_rep="") for t in self._shown())
        return "\n\n".join(["\n".join(self._heading()), *tables])

    def _repr_html_(self) -> str:
        tables = "".join(t.to_html(float_format=_show, na_rep="") for t in self._shown())
        return f"<p>{'<br>'.join(map(html.escape, self._heading()))}</p>{tables}"


def _show(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def evaluate_plan(
    model: Model,
    truth: Truth,
    plan: Plan,
    quantile: ArrayLike | None = 0.1,
    *,
    at: At = None,
    ci_prob: float = 0.95,
) -> PlanEvaluation:
    """Predict a test's failures, and the precision of its estimates in large samples.

    Parameters
    ----------
    model : Model
        The model that the test is to estimate. Its priors are ignored.
    truth : mapping, Series, MLEFit or NUTSFit
        The value of each free parameter, or a fit of the same model to a pilot test. For a NUTS
        fit, variances (of the log, for a positive quantity) and chances are averaged over 200
        evenly spaced posterior draws. The pilot's own data do not count towards the precision.
    plan : Plan
        With no censoring, `TypeI`, `TypeII` or `Inspections`. For other schemes, use `study`.
    quantile : float, sequence of float or None, default 0.1
        The quantiles of life to report beside the parameters. A `PerLevel` model without
        ``use=`` has none unless `at` is given.
    at : mapping or Profile, optional
        The stress for the quantiles. The default is use conditions.
    ci_prob : float, default 0.95
        The probability of the intervals.

    Returns
    -------
    PlanEvaluation
        Its ``failures`` has the expected failures, and its ``summary()`` the standard errors.

    Raises
    ------
    EstimationError
        If the plan cannot estimate the model.
    ModelError
        If an argument is not well formed, or a fit given as `truth` is of another model.

    Warns
    -----
    AltWarning
        If a step is unlikely to be reached, or the failures may be too few.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
    >>> truth = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
    >>> plan = alt.Plan({"temp_C": [85, 105, 125]}, units=40, censoring=alt.TypeI(4000))
    >>> evaluation = alt.evaluate_plan(model, truth, plan)
    >>> evaluation.failures["failures"].round(1).tolist()
    [6.4, 34.1, 40.0]
    >>> print(evaluation.summary().loc["B10", "factor"].round(2))
    2.16
    """
    require_model(model)
    require_plan(plan)
    level = Level(ci_prob)
    target = "Quantiles are at " + ("use conditions" if at is None else _described(at))
    if quantile is None:
        target = ""
    elif at is None and not has_use(design_of(model, histories_of(plan, model))):
        quantile = None
        target = "No quantile: PerLevel has no use conditions. Ask for one with at="
    planner = Planner(model, truth, plan, quantile, at)
    result = PlanEvaluation(plan, Precision(planner, planner.conditions, plan.units), level, target)
    for message in result.warnings:
        warn(message)
    return result


def _described(at: At) -> str:
    return repr(at.to_dict("list") if isinstance(at, pd.DataFrame) else at)


def units_needed(
    model: Model,
    truth: Truth,
    plan: Plan,
    quantile: float = 0.1,
    *,
    factor: float,
    at: At = None,
    ci_prob: float = 0.95,
) -> int:
    """Find the number of units with which a plan estimates a quantile to a wanted precision.

    Parameters
    ----------
    model, truth, at, ci_prob
        As for `evaluate_plan`.
    plan : Plan
        The plan to scale. Each condition keeps its share of the units and, under type II
        censoring, the share of them that fail.
    quantile : float, default 0.1
        The quantile of life to estimate.
    factor : float
        The upper limit of its interval over the estimate. With 2, the interval runs from half
        the estimate to twice it, so that upper over lower is 4.

    Returns
    -------
    int
        The units at all conditions together, by large-sample theory.

    Raises
    ------
    EstimationError
        If no number of units would do.

    Warns
    -----
    AltWarning
        As `evaluate_plan` would of the plan at that size.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
    >>> truth = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
    >>> plan = alt.Plan({"temp_C": [85, 105, 125]}, units=40, censoring=alt.TypeI(4000))
    >>> alt.units_needed(model, truth, plan, factor=1.5)
    435
    """
    if require_number("factor", factor) <= 1:
        raise ModelError(
            f"factor is the upper limit over the estimate, so it must be above 1, not {factor!r}. "
            "For limits within about 20% of the estimate, give 1.2.",
            code="bad-argument",
        )
    z = Level(ci_prob).z[1]
    planner = Planner.of_one_quantile(model, truth, plan, quantile, at)
    precision = Precision(planner, planner.conditions, plan.units)
    risks = Risks(precision)
    risks.require_estimable()
    variance = precision.variances[:, -1].mean()
    total = sum(plan.units)
    if np.isinf(variance):
        reasons = " ".join(risks.cautions())
        raise EstimationError(
            f"No number of units estimates {planner.names[-1]}. {reasons}",
            code="plan-cannot-estimate",
        )
    needed = total * variance * (z / math.log(factor)) ** 2
    # Rounding error must not add a unit to a plan that has just this precision.
    needed = max(math.ceil(needed * (1 - 1e-12)), len(plan.units))
    units = np.maximum(np.round(precision.units * needed / total), 1)
    conditions = [c.among(n) for c, n in zip(planner.conditions, units, strict=True)]
    for message in Risks(Precision(planner, conditions, units)).cautions():
        warn(Message(f"At {needed:,} units: ", message))
    return needed
