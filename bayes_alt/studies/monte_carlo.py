"""`study`: simulate a test many times, and see how well the fits recover the truth."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import batched, chain
from numbers import Integral

import pandas as pd

from bayes_alt._progress import progress
from bayes_alt._types import Seed
from bayes_alt.errors import ModelError, require_seed
from bayes_alt.model.life_model import LifeModel
from bayes_alt.plans.plan import Plan
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results.questions import At
from bayes_alt.studies.checkpoint import Checkpoint
from bayes_alt.studies.experiment import JEFFREYS, Experiment
from bayes_alt.studies.replications import Replications
from bayes_alt.studies.results import Study


def study(
    model: LifeModel,
    truth: Mapping[str, float] | pd.Series,
    plan: Plan,
    *,
    replications: int = 1000,
    intervals: str | Sequence[str] = "log-wald",
    quantiles: float | Sequence[float] = (),
    parameters: bool = True,
    at: At = None,
    ci_prob: float = 0.95,
    fitted: LifeModel | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    default_priors: str | None = None,
    random_seed: Seed = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progressbar: bool = True,
) -> Study:
    """Simulate a planned test many times, fit each, and measure the errors and the coverage.

    Parameters
    ----------
    model : Model
        The model that the data are drawn from.
    truth : mapping or Series
        The value of each of its free parameters.
    plan : Plan
        The stresses, the units and the censoring.
    replications : int, default 1000
        The number of simulated tests.
    intervals : str or sequence of str, default "log-wald"
        ``"wald"``, ``"log-wald"``, ``"profile"``, ``"calibrated"``, ``"bootstrap"`` (weighted)
        and ``"half-sample"`` go with the maximum likelihood estimate. ``"eti"`` and ``"hdi"`` run
        NUTS, and go with the posterior median. All see the same data.
    quantiles : float or sequence of float, optional
        Quantiles of life to study beside the parameters. 0.1 is reported as ``B10``.
    parameters : bool, default True
        False studies the quantiles alone, which saves time with ``"calibrated"``.
    at : mapping, DataFrame or Profile, optional
        The stress for the quantiles. The default is use conditions.
    ci_prob : float, default 0.95
        The nominal probability of the intervals.
    fitted : Model, optional
        The model to fit, if it is not `model`, to study a wrong assumption.
    draws : int, optional
        Refits in each bootstrap, simulated tests in each round of a calibration, and draws in each
        chain. The defaults are those of a single fit.
    tune, chains, target_accept : optional
        For NUTS, as in `fit`.
    default_priors : {"jeffreys", "normal"}, optional
        As in `fit`. The default is those that the checkpoint began with, or else ``"jeffreys"``.
    random_seed : int or numpy.random.Generator, optional
        Makes the study repeatable, whatever the number of workers.
    n_jobs : int, optional
        Worker processes, or -1 for one on each core. The default is what
        ``joblib.parallel_config`` has set, or else this process alone.
    checkpoint : path, optional
        A file that keeps the finished replications. The same call resumes from it.
    progressbar : bool, default True
        Show a bar if the study takes a while.

    Returns
    -------
    Study
        Its ``summary()`` has the measures, and its ``missing`` counts by cause the replications
        that gave no result.

    Raises
    ------
    ModelError
        If an argument is not well formed, or the checkpoint is from another study.
    DataError
        If the checkpoint's file is damaged, or is something else.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
    >>> truth = {"scale": 0.8, "shape": 2.5, "ratio": 1.5}
    >>> plan = alt.Plan({"level": [1, 2, 3, 4]}, units=50, censoring=alt.TypeII(failures=35))
    >>> result = alt.study(model, truth, plan, replications=200, quantiles=[0.1], random_seed=1)
    >>> result.summary()[["true", "mean", "n"]].round(1)  # doctest: +NORMALIZE_WHITESPACE
                       true  mean    n
    quantity interval
    scale    log-wald   0.8   0.8  200
    ratio    log-wald   1.5   1.5  200
    shape    log-wald   2.5   2.5  200
    B10      log-wald   0.3   0.3  200
    """
    experiment = Experiment(
        Simulator(model, plan),
        truth,
        fitted=fitted,
        replications=replications,
        intervals=intervals,
        quantiles=quantiles,
        at=at,
        ci_prob=ci_prob,
        draws=draws,
        sampling={"tune": tune, "chains": chains, "target_accept": target_accept},
        default_priors="jeffreys" if default_priors is None else default_priors,
        parameters=parameters,
    )
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ModelError(
            f"n_jobs is a number of workers, or -1 for all cores, not {n_jobs!r}.",
            code="bad-argument",
        )
    seed = int(require_seed(random_seed).integers(2**63))
    done = experiment.blank(0)
    file = None if checkpoint is None else Checkpoint(checkpoint)
    if file is not None:
        if default_priors is None and (begun := file.described()):
            sampler = begun.get("NUTS", "None")
            if sampler != "None" and not sampler.endswith(JEFFREYS):
                experiment.default_priors = "normal"
        seed, done = file.open(experiment.description, seed, done, any_seed=random_seed is None)

    parts = [done]
    saved = 1
    chunks = [chunk for chunk in experiment.chunks() if chunk.start >= len(done)]
    try:
        with (
            progress("Replications", experiment.replications, progressbar) as advance,
            _running(experiment, seed, chunks, n_jobs) as results,
        ):
            advance(len(done))
            for records in results:
                parts.append(records)
                advance(len(records))
                if file is not None and file.due:
                    file.write(seed, parts)
                    saved = len(parts)
    finally:
        if file is not None and saved < len(parts):
            file.write(seed, parts)
    return Study(experiment, Replications.join(parts))


@contextmanager
def _running(
    experiment: Experiment, seed: int, chunks: list[range], n_jobs: int | None
) -> Iterator[Iterator[Replications]]:
    """Yield the chunks' results in order, and stop the workers if the caller gives up."""
    import joblib

    tasks = (joblib.delayed(experiment.run)(seed, chunk) for chunk in chunks)
    if not joblib.parallel.get_active_backend()[0].supports_return_generator:
        # Such a backend reports only when all its tasks are done, so it gets a few at a time.
        with joblib.Parallel(n_jobs=n_jobs, batch_size=1) as parallel:
            waves = batched(tasks, 4 * joblib.effective_n_jobs(n_jobs))
            yield chain.from_iterable(map(parallel, waves))
        return
    results = joblib.Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator")(tasks)
    try:
        yield results
    except BaseException as error:
        results.throw(error)  # Closed in any other way, joblib warns of the unused tasks.
        raise
