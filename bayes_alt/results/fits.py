"""The results of `fit`."""

import os
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Seed
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import ModelError, require_choice, require_seed, require_whole, sentences
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.nuts import Chains, sampled_coordinates
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.problem import Problem
from bayes_alt.plans.plan import Plan
from bayes_alt.results import checks, diagnostics, groups, intervals, residuals
from bayes_alt.results.answers import Answers
from bayes_alt.results.bootstrap import Bootstrap, run_bootstrap
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.maximum import KnownEstimates, Maximum
from bayes_alt.results.quantities import Parameters, Quantity
from bayes_alt.results.questions import quantile_name

if TYPE_CHECKING:
    from xarray import DataTree


class Fit(Answers):
    """What both methods of fitting have in common."""

    method: ClassVar[str]
    """``"mle"`` or ``"nuts"``."""
    _versions: dict[str, str] | None = None
    """For a loaded fit, the releases that made it."""

    @property
    @abstractmethod
    def _estimates(self) -> Estimates:
        """The search for a maximum of the likelihood."""

    @abstractmethod
    def _tree(self) -> "DataTree":
        """Build `idata`."""

    @cached_property
    def idata(self) -> "DataTree":
        """The fit for ArviZ, with a variable for each free parameter.

        For an MLE, the ``posterior`` group holds draws from the Laplace approximation.
        """
        return self._tree()

    def residuals(self) -> pd.DataFrame:
        """Return the residuals at the estimate, for each row of the data.

        Returns
        -------
        DataFrame
            ``standardized`` is the time mapped onto the distribution's standard law, and
            ``cox_snell`` is the cumulative hazard, which is a unit exponential if the model
            holds. Both are censored as the row is: ``censoring`` is ``"exact"``, ``"right"``,
            ``"left"`` or ``"interval"``, and the true residual lies between each and its
            ``_upper`` column. ``count`` is the number of units.
        """
        return residuals.table(self._problem, self._working, self.data)

    def check(self) -> pd.DataFrame:
        """Check the model against the data.

        Returns
        -------
        DataFrame
            A row for each check. ``verdict`` is ``"ok"``, ``"caution"`` or ``"not tested"``, and
            ``detail`` says why. A test has its ``statistic``, ``df`` and ``p_value``.
        """
        return checks.table(self._verdicts())

    def _verdicts(self) -> list[checks.Verdict]:
        doubts = records_of(self.data).warnings(self.model._stresses)
        return [
            *([checks.Verdict("columns", "caution", sentences(doubts))] if doubts else []),
            *checks.of_model(self._estimates, self._working),
            *self._checks(),
        ]

    def _checks(self) -> list[checks.Verdict]:
        return []

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, the data and the results to one netCDF file, for `load` or ArviZ.

        Parameters
        ----------
        path : path
            An existing file is replaced only once the new one is whole.
        """
        from bayes_alt.results.storage.saving import save

        save(self, path)

    def __getstate__(self) -> dict[str, Any]:
        # Compiled functions cannot be pickled, and are found again when they are needed.
        return {name: value for name, value in vars(self).items() if name != "_estimates"}


class MLEFit(Fit):
    """A maximum likelihood fit, as ``fit(model, data, method="mle")`` returns it."""

    method = "mle"
    _INTERVALS = ("log-wald", "wald", "profile", "bootstrap")

    def __init__(
        self, problem: Problem, data: LifeData, maximum: Maximum, warnings: tuple[str, ...]
    ) -> None:
        super().__init__(problem, data, maximum.working, warnings)
        self._maximum, self._root = maximum, maximum.root

    @cached_property
    def _estimates(self) -> Estimates:
        return KnownEstimates(self._problem, self._maximum)

    @property
    def loglik(self) -> float:
        """The maximum log-likelihood: of the times themselves, with no combinatorial constant."""
        return self._maximum.loglik

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self._size - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, whose sample size is the number of units."""
        return float(np.log(self.data.units)) * self._size - 2 * self.loglik

    @property
    def _size(self) -> int:
        """The number of parameters that were estimated."""
        return int((~self._problem.unreached[0]).sum())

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
        return run_bootstrap(
            self._estimates, self.data, kind, draws, plan, random_seed, progressbar
        )

    @cached_property
    def _bootstrap(self) -> Bootstrap:
        return self.bootstrap(random_seed=0)

    def _limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        if interval == "bootstrap":
            return self._bootstrap._limits(quantity, level, interval)
        if interval == "profile":
            return intervals.profile(quantity, self._estimates, level)
        working, root = self._working[None], self._root[None]
        return intervals.wald(quantity, working, root, level, log=interval == "log-wald")

    def _sample(self, interval: str) -> Floats | None:
        return self._bootstrap._sample(interval) if interval == "bootstrap" else None

    def _covariance(self) -> Floats:
        root = Parameters.of(self._design).slope(self._working)[:, None] * self._root
        return root @ root.T

    def _laplace_draws(self, size: int = 4000) -> Floats:
        """Draw working vectors from the normal approximation, the same ones every time."""
        normal = np.random.default_rng(0).standard_normal((size, len(self._working)))
        return self._working + normal @ self._root.T

    def _tree(self) -> "DataTree":
        draws = np.stack(np.split(self._laplace_draws(), 4))
        return groups.of_draws(self._problem, self.data, draws, "Laplace approximation")

    def _heading(self) -> list[str]:
        return [
            f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, "
            f"BIC {self.bic:.2f}"
        ]


class NUTSFit(Fit):
    """A posterior, as ``fit(model, data, method="nuts")`` returns it."""

    method = "nuts"
    _INTERVALS = ("eti", "hdi")

    def __init__(
        self, problem: Problem, data: LifeData, chains: Chains, warnings: tuple[str, ...]
    ) -> None:
        # The parameters' own medians may lie off a curved ridge, where the data do not fit.
        centred = Coordinates(problem, flat=True)
        centre = centred.working(np.median(centred.sampled(chains.pooled), axis=0))
        super().__init__(problem, data, centre, warnings)
        self._chains = chains

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self._problem)

    @cached_property
    def _coordinates(self) -> Coordinates:
        return sampled_coordinates(self._problem)

    @cached_property
    def _diagnostics(self) -> diagnostics.Diagnostics:
        return diagnostics.Diagnostics.of(self._chains, self._design.names)

    def _point(self) -> Floats:
        return np.median(self._design.natural(self._chains.pooled), axis=0)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat and the bulk and tail effective sample sizes of each free parameter."""
        return self._diagnostics.table()

    @property
    def priors(self) -> pd.DataFrame:
        """The prior on each free parameter, in words, and whether it is yours or a default."""
        return self._priors.copy()

    # A loaded fit has these two from its file, since the default priors may change.
    @cached_property
    def _log_prior(self) -> Floats:
        return self._coordinates.log_prior(self._chains.working)

    @cached_property
    def _priors(self) -> pd.DataFrame:
        design, coordinates = self._design, self._coordinates
        rows = {
            each.name: (f"{each.prior!r}{', cut off at 0' * bool(each.cut)}", "user")
            for each in coordinates.beliefs
        }
        for i, mu, sigma in zip(
            coordinates.defaults, coordinates.mu, coordinates.sigma, strict=True
        ):
            family = "LogNormal" if design.positive[i] else "Normal"
            text = f"{family}(mu={mu:.3g}, sigma={sigma * coordinates.problem.unit[i]:.3g})"
            if design.is_scale[i]:
                text += (
                    f" on {quantile_name(float(f'{coordinates.share:.2g}'))} life at the centre "
                    "of the test, over the geometric mean of its times"
                )
            rows[design.names[i]] = text, "default"
        index = pd.Index(design.names, name="parameter")
        return pd.DataFrame([rows[name] for name in index], index, ["prior", "source"])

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
            require_choice("group", name, groups.ON_REQUEST)
        size, rng = require_whole("draws", draws), require_seed(random_seed)
        for name in names:
            working = self._chains.working
            if name == "prior_predictive":
                if not np.allclose(self._log_prior, self._coordinates.log_prior(working)):
                    raise ModelError(
                        "This fit was saved by a release with other default priors, which this "
                        "one cannot draw from. Fit its model to its data again."
                    )
                working = self._coordinates.draw_prior(size, rng)[None]
                self.idata["prior"] = groups.parameters(self._design, self._design.natural(working))
            if name == "log_likelihood":
                self.idata[name] = groups.log_likelihood(self._problem, self.data, working)
            else:
                self.idata[name] = groups.predictive(self._problem, self.data, working, rng)
        return self.idata

    def _limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        return intervals.posterior(quantity, self._chains.pooled[None], level, interval)

    def _sample(self, interval: str) -> Floats:
        return self._chains.pooled

    def _checks(self) -> list[checks.Verdict]:
        return [
            diagnostics.verdict(self._diagnostics),
            *diagnostics.sensitivity(self._problem, self._chains, self._log_prior),
        ]

    def _tree(self) -> "DataTree":
        tree = groups.of_draws(self._problem, self.data, self._chains.working, "NUTS")
        groups.add_sampling(tree, self._problem, self._chains, self._log_prior)
        if self.data.units * len(self._chains.pooled) <= groups.MAX_AT_ONCE:
            working = self._chains.working
            tree["log_likelihood"] = groups.log_likelihood(self._problem, self.data, working)
        return tree

    def _heading(self) -> list[str]:
        chains, draws, _ = self._chains.working.shape
        return [f"NUTS: {chains} chains of {draws:,} draws; {self._diagnostics}"]
