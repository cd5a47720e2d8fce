"""`Study`: the results of a Monte Carlo study."""

import html
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt.model.life_model import model_of
from bayes_alt.plans.plan import Plan
from bayes_alt.studies.experiment import Experiment
from bayes_alt.studies.performance import measures
from bayes_alt.studies.replications import Replications

HEADLINE = ["true", "mean", "rmse", "coverage", "miss_low", "miss_high", "n"]


class Study:
    """The results of `study`, which is what makes one."""

    def __init__(self, experiment: Experiment, records: Replications) -> None:
        self._experiment = experiment
        self._records = records
        self._index = pd.MultiIndex.from_product(
            [experiment.targets.names, experiment.intervals], names=["quantity", "interval"]
        )

    @property
    def model(self) -> Any:
        """The model that the data were drawn from."""
        return model_of(self._experiment.simulator.design)

    @property
    def fitted(self) -> Any:
        """The model that was fitted to them."""
        return model_of(self._experiment.design)

    @property
    def truth(self) -> pd.Series:
        """The true value of each free parameter of `model`."""
        return pd.Series(self._experiment.truth, name="true", dtype=float)

    @property
    def plan(self) -> Plan:
        """The plan that each replication followed."""
        return self._experiment.simulator.plan

    @property
    def replications(self) -> int:
        """The number of simulated tests."""
        return len(self._records)

    @property
    def ci_prob(self) -> float:
        """The nominal probability of the intervals."""
        return self._experiment.level.ci_prob

    @property
    def default_priors(self) -> str:
        """The default priors of any NUTS fits: ``"jeffreys"`` or ``"normal"``."""
        return self._experiment.default_priors

    def summary(self) -> pd.DataFrame:
        """Measure each estimator and interval, over the replications that have a result.

        Returns
        -------
        DataFrame
            A row for each quantity and interval method, with these columns:

            - ``true``; the ``mean`` and ``median`` of the estimates; ``bias``; ``rab``, the
              absolute bias over the true value.
            - ``mse``, ``rmse``, ``mae``: mean squared, root mean squared and mean absolute error;
              ``re``, the RMSE over the true value.
            - ``sd``, the standard deviation of the estimates; ``se``, the mean of the standard
              errors that the fits reported.
            - ``lower``, ``upper``, ``width``: the intervals' means.
            - ``coverage``; ``miss_low``, the share in which the truth lies below the lower limit;
              ``miss_high``, the share in which it lies above the upper limit.
            - ``n``, the replications used. `missing` accounts for the rest.
            - ``mcse_bias`` and the like: Monte Carlo standard errors. That of the bias is also
              that of the mean.
        """
        records = self._records
        rows = [
            measures(true, records.limits[records.cause[:, row, column] == 0, row, column])
            for row, true in enumerate(self._experiment.targets.true)
            for column in range(len(self._experiment.intervals))
        ]
        return pd.DataFrame(rows, index=self._index)

    @property
    def missing(self) -> pd.Series:
        """The number of replications with no result, by quantity, interval and cause."""
        causes = self._records.causes
        codes = self._records.cause.reshape(self.replications, -1)
        found = [
            (*key, causes[code], count)
            for key, column in zip(self._index, codes.T, strict=True)
            for code, count in zip(*np.unique(column[column > 0], return_counts=True), strict=True)
        ]
        table = pd.DataFrame(found, columns=[*self._index.names, "cause", "replications"])
        return table.set_index([*self._index.names, "cause"])["replications"].astype(int)

    @property
    def covariance(self) -> pd.DataFrame:
        """The mean covariance matrix of the parameters, on their natural scale.

        It is that of maximum likelihood, or the posterior's if the study ran only NUTS. Each entry
        is the mean over the replications that estimate both parameters.
        """
        with np.errstate(invalid="ignore"):
            mean = self._records.covariance_sum / self._records.covariance_count
        names = self._experiment.design.parameters.names
        return pd.DataFrame(mean, index=names, columns=names)

    @property
    def tests(self) -> pd.DataFrame:
        """Each replication's number of ``failures``, and any maximum ``loglik``."""
        table = {"failures": self._records.failures.astype(int)}
        if self._experiment.maximizes:
            table["loglik"] = self._records.loglik
        return pd.DataFrame(table, index=pd.RangeIndex(self.replications, name="replication"))

    def to_frame(self) -> pd.DataFrame:
        """Return every replication's results.

        Returns
        -------
        DataFrame
            The columns ``replication``, ``quantity``, ``interval``, ``estimate``, ``se``,
            ``lower`` and ``upper``; ``cause``, which is empty unless the result is missing; and
            ``suspect``, which marks NUTS draws that failed their diagnostics and bootstraps that
            lost refits. Suspect results count in the summary.
        """
        records = self._records
        table = self._index.to_frame(index=False)
        table = table.take(np.tile(np.arange(len(table)), len(records))).reset_index(drop=True)
        table.insert(0, "replication", np.repeat(np.arange(len(records)), len(self._index)))
        table[["estimate", "se", "lower", "upper"]] = records.limits.reshape(-1, 4)
        table["cause"] = np.array(records.causes, dtype=object)[records.cause.ravel()]
        table["suspect"] = np.broadcast_to(records.suspect[:, None], records.cause.shape).ravel()
        return table

    def _heading(self) -> list[str]:
        lines = [
            f"Study of {self.replications:,} replications, {100 * self.ci_prob:g}% intervals",
            repr(self.model),
            *([f"fitted as {self.fitted!r}"] if self.fitted != self.model else []),
            repr(self.plan),
        ]
        if self.default_priors != "jeffreys":
            lines.append(f"default_priors={self.default_priors!r}")
        for code, cause in enumerate(self._records.causes[1:], start=1):
            if count := (self._records.cause == code).any(axis=(1, 2)).sum():
                lines.append(f"{count:,} lack a result: {cause}")
        suspects = zip(self._experiment.intervals, self._records.suspect.sum(axis=0), strict=True)
        lines += [f"{count:,} have a suspect {name} interval" for name, count in suspects if count]
        return lines

    def __repr__(self) -> str:
        table = self.summary()[HEADLINE].to_string(float_format="{:.4g}".format)
        return "\n".join([*self._heading(), "", table])

    def _repr_html_(self) -> str:
        table = self.summary()[HEADLINE].to_html(float_format="{:.4g}".format)
        return f"<p>{'<br>'.join(map(html.escape, self._heading()))}</p>{table}"
