"""The results of `fit`."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
import pandas as pd

from bayes_alt._types import Seed
from bayes_alt.errors import MAX_REPEATS, require_choice, require_seed, require_whole
from bayes_alt.plans.plan import Plan
from bayes_alt.results import inference_data
from bayes_alt.results.answers.field_answers import Answers
from bayes_alt.results.bootstrap import Bootstrap
from bayes_alt.results.checks import residuals, verdicts
from bayes_alt.results.methods.exact import Exact
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.methods.posterior import Posterior
from bayes_alt.results.methods.refitted import run_bootstrap
from bayes_alt.results.questions import At
from bayes_alt.results.storage import saving

if TYPE_CHECKING:
    from xarray import DataTree


class Fit[R: Fitted](Answers[R]):
    """What all methods of fitting have in common."""

    method: ClassVar[str]
    """``"mle"``, ``"nuts"`` or ``"exact"``."""

    @cached_property
    def idata(self) -> "DataTree":
        """The fit for ArviZ, with a variable for each free parameter.

        For an MLE, the ``posterior`` group holds draws from the Laplace approximation, which
        with few failures stray far from the data; do not predict from them. For an
        exact fit it holds draws whose quantiles are the lower confidence limits.
        """
        return self._result.tree()

    @cached_property
    def modes(self) -> Mapping[Any, "Fit"]:
        """Each competing mode's own fit, which is also life with the others designed out."""
        if not self._design.parts:
            raise AttributeError("modes is for a fit of CompetingModes. This one has a Model.")
        return {label: public_fit(cast(Fitted, part)) for label, part in self._result.parts.items()}

    def residuals(self) -> pd.DataFrame:
        """Return the residuals at the estimate, for each row of the data.

        Returns
        -------
        DataFrame
            ``standardized`` is the time mapped onto the distribution's standard law, and
            ``cox_snell`` is the cumulative hazard, which is a unit exponential if the model
            holds. Both are censored as the row is: ``censoring`` is ``"exact"``, ``"right"``,
            ``"left"`` or ``"interval"``, and the true residual lies between each and its
            ``_upper`` column. ``count`` is the number of units. After a late entry,
            ``cox_snell`` counts from then.
        """
        return residuals.table(self._result.bound, self._result.unconstrained, self.data)

    def check(self, at: At = None) -> pd.DataFrame:
        """Check the model against the data.

        Parameters
        ----------
        at : mapping, DataFrame or Profile, optional
            The conditions that you will ask about. The default is use conditions.

        Returns
        -------
        DataFrame
            A row for each check. ``verdict`` is ``"ok"``, ``"caution"`` or ``"not tested"``, and
            ``detail`` says why. A test has its ``statistic``, ``df`` and ``p_value``.
        """
        return verdicts.table(self._result.verdicts(at))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, the data and the results to one netCDF file, for `load` or ArviZ.

        Parameters
        ----------
        path : path
            An existing file is replaced only once the new one is whole.
        """
        saving.save(self._result, self.idata, path)


class MLEFit(Fit[Maximum]):
    """A maximum likelihood fit, as ``fit(model, data, method="mle")`` returns it."""

    method = "mle"

    @property
    def loglik(self) -> float:
        """The maximum log-likelihood: of the times themselves, with no combinatorial constant."""
        return self._result.loglik

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._result.criterion(2)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, whose sample size is the number of units."""
        return self._result.criterion(float(np.log(self.data.units)))

    def bootstrap(
        self,
        kind: str = "weighted",
        draws: int = 2000,
        plan: Plan | None = None,
        random_seed: Seed = None,
        *,
        progressbar: bool = True,
    ) -> Bootstrap:
        """Refit the model to resampled data.

        Parameters
        ----------
        kind : {"weighted", "resample", "half-sample", "parametric"}, default "weighted"
            ``"weighted"`` gives each unit a random positive weight, so that no refit loses its
            failures. ``"resample"`` draws units with replacement within each condition, and
            ``"half-sample"`` draws half of them without. ``"parametric"`` simulates the test
            again from the estimate.
        draws : int, default 2000
            The number of refits.
        plan : Plan, optional
            For ``"parametric"``: how the test was run. Complete data need none.
        random_seed : int or Generator, optional
            Makes the result repeatable.
        progressbar : bool, default True
            Show a bar if the work proves slow.

        Returns
        -------
        Bootstrap
            It answers the same questions as the fit.
        """
        estimates = self._result.estimates
        return Bootstrap(
            run_bootstrap(estimates, self.data, kind, draws, plan, random_seed, progressbar)
        )


class ExactFit(Fit[Exact]):
    """Exact limits, as ``fit(model, data, method="exact")`` returns them.

    The estimate is that of maximum likelihood. With no failures it is infinite, and ``se`` is NaN.
    """

    method = "exact"


class NUTSFit(Fit[Posterior]):
    """A posterior, as ``fit(model, data, method="nuts")`` returns it."""

    method = "nuts"

    @property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat and the bulk and tail effective sample sizes of each free parameter."""
        return self._result.diagnostics.table()

    @property
    def priors(self) -> pd.DataFrame:
        """The prior on each free parameter, in words, and whether it is yours or a default."""
        return self._result.priors.copy()

    @property
    def default_priors(self) -> str:
        """Which default priors were used: ``"jeffreys"`` or ``"normal"``."""
        return self._result.default_priors

    def predictive_idata(self, *, random_seed: Seed = None) -> "DataTree":
        """Return groups on which ArviZ's predictive checks, such as ``loo_pit``, are right.

        Those checks know nothing of censoring. So here each censored unit's life is drawn from the
        posterior, within its bounds, and stands in ``observed_data`` beside the real failures.

        Parameters
        ----------
        random_seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        DataTree
            A new tree, whose variable is ``log_life``.
        """
        rng = require_seed(random_seed)
        units = self._result.of_units
        tree = self.idata if "log_likelihood" in self.idata else self.extend_idata("log_likelihood")
        lives = inference_data.completed(*units, rng)
        return inference_data.for_checks(tree, lives, inference_data.predictive(*units, rng))

    def extend_idata(self, *names: str, draws: int = 500, random_seed: Seed = None) -> "DataTree":
        """Add the groups that are too large, or too seldom needed, to be in `idata` at first.

        Parameters
        ----------
        *names : {"log_likelihood", "prior_predictive", "posterior_predictive"}
            ``log_likelihood`` is there already unless units times draws exceed 20 million.
            Predictive draws are each unit's life under its own stress, with no censoring.
            ``"prior_predictive"`` also adds ``prior``.
        draws : int, default 500
            The number of prior draws. The other groups follow the posterior's.
        random_seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        DataTree
            `idata`, which now has the groups.
        """
        for name in names:
            require_choice("group", name, inference_data.ON_REQUEST)
        size = require_whole("draws", draws, most=MAX_REPEATS)
        rng = require_seed(random_seed)
        result = self._result
        for name in names:
            bound, _, vectors = result.of_units
            if name == "prior_predictive":
                bound = result.bound
                vectors = result.draw_prior(size, rng)[None]
                table = result.parameters
                self.idata["prior"] = inference_data.by_name(table, table.natural(vectors))
            if name == "log_likelihood":
                self.idata[name] = inference_data.log_likelihood(bound, self.data, vectors)
            else:
                self.idata[name] = inference_data.predictive(bound, self.data, vectors, rng)
        return self.idata


def public_fit(result: Fitted) -> Any:
    """Wrap a result in the public class of its method."""
    classes: dict[str, Any] = {kind.method: kind for kind in (MLEFit, NUTSFit, ExactFit)}
    return classes[result.METHOD](result)
