"""Judge the package's answer to a test by SciPy's."""

import warnings

import numpy as np
from inference.oracle import Oracle

import bayes_alt as alt
from bayes_alt.inference.search.mle import maximize_likelihood
from bayes_alt.model.binding import bind_data

# Log-likelihoods closer than this are equal.
SAME = 1e-6


def quiet_fit(model, data):
    """Fit by maximum likelihood, without the warnings that small tests draw."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", alt.AltWarning)
        return alt.fit(model, data, "mle")


def verdict(case, seed=0, starts=2):
    """Return "fitted" or "refused" if SciPy agrees with the package, and otherwise the fault."""
    oracle, rng, data = Oracle(case), np.random.default_rng(seed), case.data
    exists = oracle.has_maximum()
    # A result has no logs of its parameters, and a refusal no point at all.
    search = maximize_likelihood(bind_data(case.model, data))
    order = [search.bound.parameters.names.index(name) for name in oracle.names]
    end = search.unconstrained[0, order]
    try:
        fit = quiet_fit(case.model, data)
    except alt.EstimationError:
        if exists is None:
            best, height = oracle.maximum(rng, starts)
            exists = _is_peak(oracle, best) and height > oracle(end)[0] - SAME
        return "refused, but a maximum exists" if exists else "refused"
    if exists is False:
        return "fitted, but no maximum exists"
    if abs(oracle(end)[0] - fit.loglik) > SAME:
        return "the log-likelihood differs from SciPy's"
    if oracle.maximum(rng, starts)[1] > fit.loglik + SAME:
        return "SciPy found a higher likelihood"
    root = search.cov_factor[0, order]
    if order and not _inverts_hessian(oracle, end, np.linalg.qr(root.T, mode="r")):
        return "the covariance differs from SciPy's"
    return "fitted"


def _inverts_hessian(oracle, vector, axes):
    """Along the rows of a covariance's root, the information is the identity."""
    # No one step suits both a sharp peak and a shallow, lopsided one.
    return any(
        np.allclose(oracle.information(vector, axes, step), np.eye(len(axes)), atol=0.01)
        for step in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
    )


def _is_peak(oracle, vector):
    """Say whether the likelihood is level, and curves down by more than rounding error."""
    values = oracle.fixed | dict(zip(oracle.names, vector, strict=True))
    log_spread = sum(power * values[name] for name, power in oracle.life.spread.items())
    axes = oracle.basis * np.where(oracle.is_shape, 1, np.exp(log_spread))[:, None]
    coarse, fine = (oracle.information(vector, axes, step) for step in (1e-3, 1e-4))
    if not np.isfinite(coarse + fine).all():
        return False
    least = np.linalg.eigvalsh(coarse)[0]
    if least < 1e-4 or abs(np.linalg.eigvalsh(fine)[0] / least - 1) > 0.1:
        return False
    # On a slow path to infinity the surface curves down too, but Newton's step stays long.
    slope = (oracle(vector + 1e-5 * axes) - oracle(vector - 1e-5 * axes)) / 2e-5
    return np.abs(np.linalg.solve(coarse, slope)).max() < 0.01
