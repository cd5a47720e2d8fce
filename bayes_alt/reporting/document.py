"""`report`: fits in, one HTML file out."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._progress import bars, progress
from bayes_alt.data.io.writing import as_path, replacing, require_writable
from bayes_alt.data.life_data import time_unit_of
from bayes_alt.data.profile import Profile
from bayes_alt.data.time_units import canonical_unit
from bayes_alt.errors import AltWarning, Message, ModelError, join_words, message_of
from bayes_alt.model.interfaces.description import life_name, without_priors
from bayes_alt.model.life.distributions import life_in_words
from bayes_alt.reporting import description, gallery, headline, sections
from bayes_alt.reporting.headline import Fits, Question, Row
from bayes_alt.reporting.markup import items, page, tag
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.comparison.tables import require_same_data
from bayes_alt.results.fits import Fit
from bayes_alt.results.intervals import Level
from bayes_alt.results.questions import At

METHODS = {"mle": "maximum likelihood", "nuts": "Bayesian posterior", "exact": "exact limits"}
MAX_SENTENCES = 3
MAX_CAUTIONS = 5
OF_WALD_INTERVALS = ("few-failures",)
# A later sentence that advises an argument, or the lines of code that end a message.
_ADVICE = re.compile(r"(?<=\. )(?:(?!\. ).)*(?:\w=(?:(?!\. ).)*\.(?: |$)|:\n[\s\S]*)")


def report(
    *fits: Fit,
    path: str | os.PathLike[str],
    quantiles: ArrayLike = (0.1,),
    times: ArrayLike = (),
    at: At = None,
    ci_prob: float = 0.95,
    side: str = "both",
    interval: str | None = None,
    time_unit: str | None = None,
    answers: Mapping[str, pd.DataFrame] | None = None,
    title: str = "Accelerated life test report",
    progressbar: bool = True,
) -> Path:
    """Write one HTML page that needs no other file and no network.

    It gives the answer first, with its cautions, the test and the probability plot. A warning
    raised while it is made goes into the page.

    Parameters
    ----------
    *fits : MLEFit, NUTSFit or ExactFit
        Fits of the same data, by any method and of any models. The first model gives the answer.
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
    side : {"both", "lower", "upper"}, default "both"
        Where life and reliability get a limit. A fraction failing gets the opposite one.
    interval : str, optional
        The answer's kind of interval. The default is one that holds in a test of this size.
    time_unit : str, optional
        The data's unit of time, such as ``"hours"``. The default is any that its header states.
    answers : mapping, optional
        Further tables to show, such as a `forecast`, each under its heading.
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
            "report(mle, post, path='report.html').",
            code="bad-argument",
        )
    require_same_data({f"fit {i + 1}": fit.data for i, fit in enumerate(fits)})
    require_writable(target := as_path(path))
    shares = questions.probabilities(quantiles) if np.size(quantiles) else np.empty(0)
    ages = questions.times(times) if np.size(times) else np.empty(0)
    if not isinstance(time_unit, str | None):
        raise ModelError(
            f"time_unit is a word such as 'hours', not {time_unit!r}.", code="bad-argument"
        )
    stated = time_unit_of(fits[0].data)
    if stated and canonical_unit(time_unit or "") not in (None, stated):
        raise ModelError(
            f"The data's times are in {stated}, and time_unit={time_unit!r} converts nothing. "
            "Leave it out, or convert the data.",
            code="time-units",
        )
    answers = {} if answers is None else answers
    if not isinstance(answers, Mapping) or not all(
        isinstance(t, pd.DataFrame) for t in answers.values()
    ):
        raise ModelError(
            "answers= maps headings to tables, as in {'Returns': fit.forecast(...)}.",
            code="bad-argument",
        )
    question = Question(
        np.unique(shares), np.unique(ages), at, Level(ci_prob, side), time_unit or stated
    )
    with bars(progressbar):
        text = page(title, _body(_named(fits), question, interval, answers))
    with replacing(target) as file:
        file.write(text.encode("utf-8", "xmlcharrefreplace"))
    return target


def _named(fits: tuple[Fit, ...]) -> Fits:
    names = [f"{life_in_words(life_name(fit.model))} life, {METHODS[fit.method]}" for fit in fits]
    return {
        f"{name} (fit {i})" if names.count(name) > 1 else name: fit
        for i, (name, fit) in enumerate(zip(names, fits, strict=True), 1)
    }


def _body(
    fits: Fits,
    question: Question,
    chosen: str | None,
    answers: Mapping[str, pd.DataFrame],
) -> list[str]:
    lead, interval = headline.choose(fits, question.at, chosen)
    alike = {
        k: fit for k, fit in fits.items() if without_priors(fit.model) == without_priors(lead.model)
    }
    pictures = gallery.Gallery(lead, question, interval)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rows = question.rows(lead, interval)
        bearing = [
            *lead.warnings,
            *(message_of(each.message) for each in caught if type(each.message) is AltWarning),
        ]
        bearing += sections.better_model(fits, lead)
        if fixed := [f"{name} = {value:g}" for name, value in lead.model.fixed.items()]:
            bearing.insert(0, f"The answer assumes {join_words(fixed)}. This was not estimated.")
        # Calibration and the bootstrap have bars of their own.
        intervals = list(sections.intervals(alike, question))
        with progress("Report", 3, show=True) as advance:
            verdicts = {name: fit.check(question.at) for name, fit in fits.items()}
            advance(1)
            checked = result_of(lead).verdicts(question.at)
            parts: dict[str, list[str]] = {
                "Answer": [
                    *_answer(rows, question, interval),
                    *_cautions(bearing, checked, interval),
                    *sections.tested(lead, question.unit),
                    pictures.probability(),
                ],
                "Failure modes": list(sections.by_mode(lead, question, interval)),
                "Further answers": list(sections.further(answers)),
                "Models compared": list(sections.ranking(fits, question, chosen)),
                "Life and stress": list(pictures.life_and_stress()),
                "Checks": list(sections.checks(verdicts)),
                "Intervals compared": intervals,
                "Model": list(sections.models(fits, question)),
            }
            advance(1)
            parts["More plots"] = list(
                pictures.others(next((f for f in alike.values() if f.method == "nuts"), lead))
            )
            advance(1)
    # Notices to programmers about other libraries are not for the report's reader.
    raised = [
        str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)
    ]
    doubts = sections.warnings(fits, raised)
    asked = {"quantile": question.shares.tolist(), "reliability": question.ages.tolist()}
    options = {"at": question.at, "interval": interval, **vars(question.level)}
    parts |= {
        "Warnings": [items(doubts)] * bool(doubts),
        "Data": list(sections.data(lead.data)),
        "Reproducing it": [
            *sections.versions(fits),
            tag("pre", description.code(result_of(lead), lead.method, asked, options)),
        ],
    }
    return [
        each
        for heading, content in parts.items()
        if content
        for each in (tag("h2", heading), *content)
    ]


def _answer(rows: list[Row], question: Question, interval: str) -> Iterator[str]:
    stated = rows
    if len(stated) > MAX_SENTENCES:
        stated = [row for row in rows if row.name == rows[0].name]
    if len(stated) > MAX_SENTENCES:
        stated = []
    for row in stated:
        yield tag("p", question.sentence(row, bayesian=interval in ("eti", "hdi")), "answer")
    if len(rows) > MAX_SENTENCES:
        yield sections.figures(rows, question)
    notes = [
        f"{questions.quantile_name(p)} life is the age by which {100 * p:.10g}% have failed."
        for p in question.shares[:1]
    ]
    notes += ["A FIT is one failure in a billion hours."] * any(row.form == "rate" for row in rows)
    notes += [headline.method_in_words(interval)] * bool(rows)
    notes += ["Limits in a sentence are rounded outwards."] * bool(stated)
    notes += ["Times are in the unit of the data."] * (question.unit is None)
    yield tag("p", " ".join(notes), "note")
    if isinstance(question.at, Profile):
        yield from sections.mission(question.at, question.unit)


def _cautions(doubts: list[str], verdicts: list[Verdict], interval: str) -> Iterator[str]:
    """Yield what bears on the answer. A warning of other kinds of interval does not."""
    irrelevant = () if interval.endswith("wald") else OF_WALD_INTERVALS
    found = [text for text in doubts if Message(text).code not in irrelevant]
    for verdict in verdicts:
        if verdict.verdict != "caution" or any(text in verdict.detail for text in found):
            continue
        subject = verdict.subject[:1].upper() + verdict.subject[1:]
        found.append(f"{subject}: {verdict.detail}" if subject else verdict.detail)
    # Advice that names arguments is for the analyst, and stands in full further down.
    found = list(dict.fromkeys(_ADVICE.sub("", text).strip() or text for text in found))
    if len(found) > MAX_CAUTIONS:
        found[MAX_CAUTIONS - 1 :] = [
            f"There are {len(found) - MAX_CAUTIONS + 1} more under Checks and Warnings."
        ]
    if found:
        yield f'<div class="alert">{tag("p", "Before relying on this:")}{items(found)}</div>'
