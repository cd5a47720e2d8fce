"""`report`: fits in, one HTML file out."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bayes_alt._progress import progress
from bayes_alt.data.io.writing import as_path, replacing, require_writable
from bayes_alt.errors import ModelError
from bayes_alt.model.parts import life_name, without_priors
from bayes_alt.reporting import gallery, sections
from bayes_alt.reporting.markup import items, page, tag
from bayes_alt.reporting.sections import Fits, Question
from bayes_alt.results import questions
from bayes_alt.results.comparison import require_same_data
from bayes_alt.results.fits import Fit
from bayes_alt.results.intervals import Level
from bayes_alt.results.questions import At

METHODS = {"mle": "maximum likelihood", "nuts": "Bayesian posterior", "exact": "exact limits"}


def report(
    *fits: Fit,
    path: str | os.PathLike[str],
    quantiles: ArrayLike = (0.1,),
    times: ArrayLike = (),
    at: At = None,
    ci_prob: float = 0.95,
    title: str = "Accelerated life test report",
    progressbar: bool = True,
) -> Path:
    """Write one HTML page that needs no other file and no network.

    It gives the answer first, then the intervals compared, warnings, checks, plots, priors, the
    data and the versions. A warning raised while it is made goes into the page.

    Parameters
    ----------
    *fits : MLEFit, NUTSFit or ExactFit
        Fits of the same data, by any method and of any models.
    path : path
        The file to write. An existing one is replaced only once the new one is whole.
    quantiles : array_like, default (0.1,)
        The shares failed whose ages to report. 0.1 is B10 life.
    times : array_like, optional
        Ages at which to report the reliability.
    at : mapping, DataFrame or Profile, optional
        The conditions to answer for. The default is use conditions, or the tested levels if the
        model has none.
    ci_prob : float, default 0.95
        The probability of every interval and band.
    title : str, optional
        The page's heading.
    progressbar : bool, default True
        Show a bar if the work proves slow.

    Returns
    -------
    Path
        The file that was written.

    Raises
    ------
    DataError
        If the fits are of different data, or the file cannot be written.
    """
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise ModelError(
            "report takes one or more fits, each as an argument of its own, as in "
            "report(mle, post, path='report.html')."
        )
    require_same_data({f"fit {i + 1}": fit.data for i, fit in enumerate(fits)})
    require_writable(target := as_path(path))
    shares = questions.probabilities(quantiles) if np.size(quantiles) else np.empty(0)
    ages = questions.times(times) if np.size(times) else np.empty(0)
    question = Question(np.unique(shares), np.unique(ages), at, Level(ci_prob).ci_prob)
    text = page(title, _body(_named(fits), question, progressbar))
    with replacing(target) as file:
        file.write(text.encode("utf-8", "xmlcharrefreplace"))
    return target


def _named(fits: tuple[Fit, ...]) -> Fits:
    names = [f"{life_name(fit.model)} life, {METHODS[fit.method]}" for fit in fits]
    return {
        f"{name} (fit {i})" if names.count(name) > 1 else name: fit
        for i, (name, fit) in enumerate(zip(names, fits, strict=True), 1)
    }


def _body(fits: Fits, question: Question, progressbar: bool) -> list[str]:
    models: dict[object, dict[str, Fit]] = {}
    for name, fit in fits.items():
        models.setdefault(without_priors(fit.model), {})[name] = fit

    def by_model(make: Callable[[Fits], Iterable[str]]) -> Iterator[str]:
        for group in models.values():
            if len(models) > 1:
                yield tag("h3", "; ".join(group))
            yield from make(group)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        answer = list(sections.answer(fits, question))
        # The bootstrap has a bar of its own.
        intervals = list(by_model(lambda group: sections.intervals(group, question, progressbar)))
        with progress("Report", len(fits) + len(models), progressbar) as advance:
            verdicts = {}
            for name, fit in fits.items():
                verdicts[name] = fit.check(question.at)
                advance(1)

            def draw(group: Fits) -> Iterator[str]:
                yield from gallery.of_model(group, question.at, question.shares, question.ci_prob)
                advance(1)

            plots = list(by_model(draw))
    # Notices to programmers about other libraries are not for the report's reader.
    raised = [
        str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)
    ]
    doubts = sections.warnings(fits, raised)
    cautions = {c for rows in verdicts.values() for c in rows.index[rows["verdict"] == "caution"]}
    data = next(iter(fits.values())).data
    parts: dict[str, Iterable[str]] = {
        "Answer": [*_alert(len(doubts), len(cautions)), *answer],
        "Intervals compared": intervals,
        "Warnings": [items(doubts) if doubts else tag("p", "There were no warnings.")],
        "Checks": sections.checks(verdicts),
        "Plots": plots,
        "Priors": sections.priors(fits),
        "Data": sections.data(data),
        "Versions": sections.versions(fits),
    }
    body = [tag("p", f"{data.units:,} units were tested, and {data.failures:,} failed.")]
    for heading, content in parts.items():
        body += [tag("h2", heading), *content]
    return body


def _alert(doubts: int, cautions: int) -> Iterator[str]:
    counts = {"warning": doubts, "caution": cautions}
    where = {"warning": "Warnings", "caution": "Checks"}
    if found := [f"{f'{n} {k}s' if n > 1 else k} under {where[k]}" for k, n in counts.items() if n]:
        yield tag(
            "p", f"Before relying on these numbers, read the {' and the '.join(found)}.", "alert"
        )
