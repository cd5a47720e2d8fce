"""Test whether the life distribution fits, for any censoring and any stress.

Each unit's cumulative hazard is a unit exponential if the model holds. That scale is cut into bins
with equal expected numbers of failures. In each, the failures are set against the hazard that the
units met there, and the differences are summed with polynomial weights: a smooth test of the hazard
after Neyman. Tests that are simulated and fitted again give the sums' covariance and the p-value.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.inference.search.mle import Estimates, maximize_likelihood, refit_from
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import Role
from bayes_alt.plans.replication import ObservedPlan
from bayes_alt.results.checks.verdicts import SIGNIFICANT, Verdict

CHECK = "life distribution"
BINS = 12
REPEATS_FOR_BINS = 10
DEGREE = 4
MIN_FAILURES = 8
# A test with more failures, or more rows, is thinned at random to so many.
MAX_FAILURES = 400
MAX_ROWS = 2_000
# The simulated tests: this number over the rows times nodes, within the bounds.
WORK = 60_000
DRAWS = (99, 399)
# A sum that varies less than this share of what it would with known parameters shows nothing.
ABSORBED = 0.02
# So many of the first failures are examined by themselves, and are too early at this chance.
FIRST_FAILURES = 40
UNLIKELY = 1e-3
# Times are taken to be rounded if so many failures share each, on average.
TIED = 3


class Counts(NamedTuple):
    """The failures in each (replicate, bin), and those that the hazard met there would give."""

    observed: Floats
    expected: Floats


def distribution(estimates: Estimates) -> Verdict:
    """Test the life distribution against smooth departures of its hazard."""
    if estimates.bound.failures.sum() < MIN_FAILURES:
        return Verdict(CHECK, "not tested", f"It takes at least {MIN_FAILURES} failures.")
    estimates = _thinned(estimates) if estimates.search.found[0] else estimates
    if not estimates.search.found[0]:
        return Verdict(CHECK, "not tested", "The model has no maximum likelihood estimate.")
    hazards = Hazards.of(estimates.bound, estimates.unconstrained)
    repeats = _repeats(estimates)
    if len(repeats.units) < 1 / SIGNIFICANT:
        return Verdict(CHECK, "not tested", "Too few repeats of this test would have an estimate.")
    # Bins that were cut to suit the real test would set it apart from the repeats.
    edges = Hazards(*(values[:REPEATS_FOR_BINS] for values in repeats)).equal_bins()
    counts = hazards.counts(edges)
    sums = _smooth_sums(counts)
    simulated = _smooth_sums(repeats.counts(edges))
    variances, axes = np.linalg.eigh(np.cov(simulated, rowvar=False))
    kept = variances > ABSORBED
    if not kept.any():
        return Verdict(CHECK, "not tested", "The data leave the distribution no room to misfit.")
    scores = (np.vstack([sums, simulated]) - simulated.mean(axis=0)) @ axes[:, kept]
    statistic, *others = (scores**2 / variances[kept]).sum(axis=1)
    # The simulated tests gave the covariance, so each lies a little nearer than a new one would.
    others = np.array(others) / np.maximum(1 - np.array(others) / len(others), 0.01)
    p = (1 + np.count_nonzero(others >= statistic)) / (1 + len(others))
    if p > SIGNIFICANT:
        verdict = "ok"
        detail = "The failures spread over time as this distribution has them."
    else:
        verdict = "caution"
        special_case = _rounding(estimates.bound) or _too_early(hazards)
        detail = special_case or _describe(counts, hazards.share_running)
    return Verdict(CHECK, verdict, detail, float(statistic), int(kept.sum()), p)


class Hazards(NamedTuple):
    """The cumulative hazard at each (replicate, row)'s entry and bounds, and its units."""

    entry: Floats
    lower: Floats
    upper: Floats
    units: Floats

    @classmethod
    def of(cls, bound: BoundModel, vectors: Floats) -> "Hazards":
        """Compute them for each replicate, at its own vector."""
        rows = bound.observations
        life = bound.lifetime(vectors[:, None])
        ages = rows.at_entry().lower, rows.lower, rows.upper
        with np.errstate(all="ignore"):
            entry, lower, upper = (life.cumulative_hazard(age) for age in ages)
        return cls(
            entry, lower, np.where(rows.has_failed, upper.clip(max=1e6), np.inf), rows.weight
        )

    @property
    def share_running(self) -> float:
        """The share of the units that did not fail."""
        return float(self.units[np.isinf(self.upper)].sum() / self.units.sum())

    def up_to(self, edges: Floats) -> Counts:
        """Return the counts below each edge. A failure in an interval is spread as the model is."""
        entry, lower, upper, units = (array[..., None] for array in self)
        failed = np.isfinite(upper)
        width = upper - lower
        into = np.clip(edges - lower, 0.0, np.where(failed, width, 0.0))
        with np.errstate(invalid="ignore", divide="ignore"):
            is_spread = failed & (width > 1e-12)
            share = np.where(is_spread, np.expm1(-into) / np.expm1(-width), edges >= lower)
            within = np.where(is_spread, share - into / np.expm1(width.clip(max=700)), 0.0)
        met = np.clip(edges, entry, lower) - entry + within
        return Counts((units * share * failed).sum(axis=1), (units * met).sum(axis=1))

    def counts(self, edges: Floats) -> Counts:
        """Return the counts in the bins that end at these edges."""
        return Counts(*(np.diff(total, prepend=0.0) for total in self.up_to(edges)))

    def equal_bins(self) -> Floats:
        """Return the upper edges of bins that expect equal numbers of failures in these tests."""
        ends = np.where(np.isfinite(self.upper), self.upper, self.lower)[self.units > 0]
        grid = np.geomspace(ends.max() * 1e-9, ends.max(), 200)
        total = self.up_to(grid).expected.sum(axis=0)
        return np.append(np.interp(total[-1] * np.arange(1, BINS) / BINS, total, grid), 1e9)


def _thinned(estimates: Estimates) -> Estimates:
    """Return the fit of a random part of a large test, which still shows any misfit that counts."""
    bound = estimates.bound
    rows = bound.observations.merged()
    share = min(MAX_FAILURES / bound.failures.sum(), MAX_ROWS / len(rows.history))
    if share >= 1:
        return estimates
    share = max(share, min(MAX_FAILURES / 8 / bound.failures.sum(), 1.0))
    count = np.random.default_rng(0).binomial(rows.count.astype(np.int64), share).astype(float)
    part: Observations = replace(rows, count=count).rows(count[0] > 0)
    return maximize_likelihood(bound.design.bind(part), estimates.unconstrained[0])


def _repeats(estimates: Estimates) -> Hazards:
    """Return the hazards in tests that are simulated from the estimate, each at its own fit."""
    bound = estimates.bound
    plan = ObservedPlan(bound)
    work = (bound.failures.sum() + len(plan.groups)) * bound.predictors.nodes
    work *= 5 if bound.parameters.having(Role.FORM, Role.OTHER).any() else 1
    # One seed for all data would turn the simulation's error into a bias.
    seed = round(1e6 * abs(estimates.search.value[0]))
    tests = plan.draw(estimates.unconstrained, int(np.clip(WORK / work, *DRAWS)), seed)
    repeated = bound.design.bind(tests)
    search = refit_from(repeated, estimates.unconstrained[0])
    points = np.where(search.found[:, None], search.point, 0.0)
    hazards = Hazards.of(repeated, repeated.unconstrained(points))
    return Hazards(*(values[search.found] for values in np.broadcast_arrays(*hazards)))


def _smooth_sums(counts: Counts) -> Floats:
    """Project the standardised differences onto orthonormal polynomials of the bin's rank."""
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, BINS), DEGREE + 1, increasing=True))
    size = counts.expected.mean(axis=1, keepdims=True)
    return (counts.observed - counts.expected) / np.sqrt(size) @ basis


def _rounding(bound: BoundModel) -> str | None:
    """Notice failure times that take so few values that they must have been rounded."""
    rows = bound.observations.merged()
    tied = rows.count[rows.lower == rows.upper]
    if tied.sum() < TIED * len(tied) or tied.sum() < bound.failures.sum() / 2:
        return None
    return (
        f"The distribution does not fit, but {tied.sum():,.0f} failures share only {len(tied):,} "
        "times. If they were found at inspections, or rounded, give each its lower and upper bound."
    )


def _too_early(hazards: Hazards) -> str | None:
    """Notice first failures that come far sooner than the model allows, as no wide bin shows."""
    edges = np.unique(hazards.upper[np.isfinite(hazards.upper) & (hazards.units > 0)])
    observed, expected = (values[0] for values in hazards.up_to(edges[:FIRST_FAILURES]))
    chances = np.where(observed > 5 * expected, special.gammainc(observed, expected), 1.0)
    worst = int(np.argmin(chances))
    if not chances[worst] < UNLIKELY:
        return None
    return (
        f"The distribution does not fit: some failures come too early for it. At first, "
        f"{observed[worst]:,.0f} failed where it expects {expected[worst]:.2g}. Early quantiles "
        "are probably too high. Try compare_distributions. If no life fits, there may be weak "
        "units, two lots or two failure modes."
    )


def _describe(counts: Counts, share_running: float) -> str:
    """Name the misfit by the run of bins that lacks failures most clearly."""
    observed, expected = (np.append(0.0, values[0].cumsum()) for values in counts)
    first, end = np.triu_indices(BINS + 1, 1)
    failed = observed[end] - observed[first]
    due = expected[end] - expected[first]
    deviance = np.where(failed < due, special.kl_div(failed, due), 0.0)
    worst = int(np.argmax(deviance))
    numbers = f"{failed[worst]:,.0f} failed where it expects {due[worst]:,.0f}"
    if first[worst] == 0:
        return (
            f"The distribution does not fit: failures start late. Early on, {numbers}. Early "
            "quantiles are probably too low. Try compare_distributions, and check that "
            "early failures were not screened out or left unrecorded."
        )
    if end[worst] < BINS - 1:
        return (
            f"The distribution does not fit: the failures have two humps. Between them, {numbers}. "
            "First try compare_distributions. If no life fits, there may be weak units, two lots "
            "or two failure modes: find out which, and give them a PerLevel or CompetingModes."
        )
    if share_running > 0.1:
        return (
            f"The distribution does not fit: the failures level off. Late in the test, {numbers}. "
            "Perhaps only weak units can fail, and then the fit predicts too many failures beyond "
            "the test. Do not extrapolate in time, and see whether compare_distributions finds a "
            "better life."
        )
    return (
        f"The distribution does not fit: the longest lives are too long for it. Late in the test, "
        f"{numbers}. Try compare_distributions, and look for two lots or two failure modes."
    )
