"""The report's text and tables."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._options import INTERVALS
from bayes_alt.data import columns
from bayes_alt.data.columns import show
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.profile import Profile
from bayes_alt.errors import EstimationError, ModelError, counted, warn
from bayes_alt.model.interfaces.description import without_priors
from bayes_alt.reporting import conditions, labels
from bayes_alt.reporting.headline import KINDS, Fits, Question, Row, default_interval, is_slow
from bayes_alt.reporting.markup import fraction, items, number, table, tag
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.comparison.tables import compare, have_same_modes
from bayes_alt.results.fits import Fit, MLEFit, NUTSFit
from bayes_alt.results.storage import saving

MAX_ROWS = 200
MAX_COLUMNS = 10
MAX_CONDITIONS = 10
# Past this many rows the bootstrap takes minutes.
MAX_BOOTSTRAP_ROWS = 5000
# Models whose AIC is this close fit about as well.
CLOSE = 2
LIMITS = ["estimate", "lower", "upper"]


def figures(rows: list[Row], question: Question, **first: list[str]) -> str:
    """Return a table of figures with their units, after any `first` columns."""
    level = f"{100 * question.level.ci_prob:.10g}%"
    lines = []
    for row in rows:
        unit = {"life": question.unit, "rate": "FIT"}.get(row.form)
        write = fraction if row.form == "failing" else number
        estimate, lower, upper = (write(value) for value in row[3:])
        side = question.side_of(row)
        name = labels.with_unit(row.name + row.where, unit)
        lower = "below 0" if row.lower < 0 else lower
        lines.append((name, estimate, lower * (side != "upper"), upper * (side != "lower")))
    frame = pd.DataFrame(
        lines, columns=["quantity", "estimate", f"lower {level}", f"upper {level}"]
    )
    frame = frame.loc[:, (frame != "").any()]
    return table(
        pd.concat([frame.iloc[:, :1], pd.DataFrame(first), frame.iloc[:, 1:]], axis=1),
        right=frame.columns[1:],
    )


def tested(fit: Fit, unit: str | None) -> Iterator[str]:
    """Yield what was tested and what failed."""
    result = result_of(fit)
    records = records_of(fit.data)
    data = fit.data
    names = result.design.columns
    by = [h for n in names if (h := columns.find(n, records.table.columns))]
    by += [h for role, h in records.roles.items() if role == "profile"]
    summary = data.summary(by)
    failed = f"{data.failures:,}" if data.failures else "none"
    text = f"{counted(data.units, 'unit')} ran, and {failed} failed."
    if len(summary) > MAX_CONDITIONS:
        yield tag(
            "p", f"{text} They were at {len(summary):,} conditions, which the data below list."
        )
        return
    histories = result.bound.observations.histories
    if histories.steps > 1 and len(histories) == 1:
        text += f" The stress was {labels.condition(result, histories, 0)}."
    yield tag("p", text)
    times = {"first_failure": "first failure seen", "last_time": "last record"}
    headers = {k: labels.with_unit(v, unit) for k, v in times.items()} | {
        "survivors": "still running"
    }
    headers |= {h: labels.stress_axis(data, n, result) for n in names if (h := columns.find(n, by))}
    yield table(summary.reset_index(drop=not by).rename(columns=headers))


def mission(profile: Profile, unit: str | None) -> Iterator[str]:
    """Yield the stress over time that the answer is for."""
    if len(profile) > MAX_CONDITIONS:
        yield tag("p", f"The answer is for a profile of stress with {len(profile):,} points.")
        return
    text = "The answer is for this profile of stress."
    text += " The stress ramps between its points." * bool(profile.ramp)
    if profile.period:
        text += f" It repeats every {profile.period:g} {unit or 'units of time'}."
    frame = profile.to_frame().iloc[:, : 1 + len(profile.stress)]
    yield tag("p", text)
    headers = {"share": "share of the time", "start": labels.with_unit("from", unit)}
    yield table(frame.rename(columns=headers))


def by_mode(fit: Fit, question: Question, interval: str) -> Iterator[str]:
    """Yield the share of each competing mode, and the life without the others."""
    result = result_of(fit)
    if not hasattr(fit, "modes") or not (question.at is not None or conditions.has_use(result)):
        return
    kind = "profile" if interval == "calibrated" else interval
    chances = fit.mode_probability(
        [*question.ages, np.inf], question.at, interval=kind, ci_prob=question.level.ci_prob
    )
    frame = chances[LIMITS].map(fraction).reset_index(allow_duplicates=True)
    frame["time"] = [question.age(t) if t < np.inf else "the end of life" for t in frame["time"]]
    level = f"{100 * question.level.ci_prob:.10g}%"
    headers = {n: labels.stress_axis(fit.data, n, result) for n in result.design.columns}
    headers |= {"time": "by", "lower": f"lower {level}", "upper": f"upper {level}"}
    yield tag(
        "p", f"The share of units that fail by each mode, with two-sided {_name(kind)} limits:"
    )
    yield table(
        frame.rename(columns=headers), right=["estimate", headers["lower"], headers["upper"]]
    )
    rows = {
        show(mode): question.rows(own, kind if own.method == fit.method else None)
        for mode, own in fit.modes.items()
    }
    yield tag("p", "Life with each mode alone, as if the others were designed out:")
    yield figures(
        [r for own in rows.values() for r in own],
        question,
        mode=[m for m, own in rows.items() for _ in own],
    )


def _name(kind: str) -> str:
    return {"eti": "posterior", "hdi": "posterior, shortest"}.get(kind, kind)


def better_model(fits: Fits, lead: Fit) -> list[str]:
    """Return a caution if another maximum-likelihood fit clearly beats the one that answers."""
    rivals = {name: fit for name, fit in fits.items() if have_same_modes([lead, fit])}
    aic = {name: fit.aic for name, fit in rivals.items() if isinstance(fit, MLEFit)}
    if not isinstance(lead, MLEFit) or lead.aic - min(aic.values()) <= CLOSE:
        return []
    best = min(aic, key=aic.__getitem__)
    return [f"Another model fits better: {best}. Its answer is under Models compared."]


def ranking(fits: Fits, question: Question, interval: str | None) -> Iterator[str]:
    """Yield each model's rank and its answers, if there are several models."""
    if len({without_priors(fit.model) for fit in fits.values()}) < 2:
        return
    for method, measure in (("mle", "AIC"), ("nuts", "LOO"), ("exact", "")):
        alike = {name: fit for name, fit in fits.items() if fit.method == method}
        behind = dict.fromkeys(alike, "")
        if len(alike) > 1 and measure:
            try:
                ranked = compare(alike)
            except ModelError as error:
                yield tag("p", str(error))
            else:
                gaps = ranked["delta_aic"] if method == "mle" else 2 * ranked["elpd_diff"].abs()
                behind = {str(name): f"{gap:.1f}" for name, gap in gaps.items()}
        kinds = {name: default_interval(alike[name], question.at) for name in behind}
        if interval is not None:
            kinds |= {n: interval for n in kinds if interval in result_of(alike[n]).INTERVALS}
        rows = [(name, row) for name in behind for row in question.rows(alike[name], kinds[name])]
        rows = [(name, row) for name, row in rows if row.form != "rate"]
        if rows:
            first = {
                "model": [name for name, _ in rows],
                "limits": [_name(kinds[n]) for n, _ in rows],
            }
            first |= (
                {f"{measure} above the best": [behind[n] for n, _ in rows]}
                if any(behind.values())
                else {}
            )
            yield figures([row for _, row in rows], question, **first)
    yield tag(
        "p",
        f"The best fit comes first. Models within about {CLOSE} of it fit about as well.",
        "note",
    )


def intervals(fits: Fits, question: Question) -> Iterator[str]:
    """Yield the kinds of interval that fits of one model offer, and say which are left out."""
    found: list[tuple[int, str, Row]] = []
    slow = []
    used = {}
    for name, fit in fits.items():
        result = result_of(fit).for_question(question.at)
        for kind in sorted(set(result.INTERVALS) - {"wald"}, key=INTERVALS.index):
            too_many = len(fit.data) > MAX_BOOTSTRAP_ROWS or result.design.batch
            if (kind == "bootstrap" and too_many) or (kind == "calibrated" and is_slow(fit)):
                slow.append(kind)
                continue
            try:
                source: Answers = fit
                if kind == "bootstrap" and isinstance(fit, MLEFit):
                    # Refits that the fit has kept would not repeat their warnings.
                    source = fit.bootstrap(random_seed=0)
                rows = question.rows(source, kind)
            except EstimationError as error:
                warn(
                    f"The report has no {kind} intervals for {name}. {error}",
                    code="interval-left-out",
                )
                continue
            label = f"{_name(kind)} ({name})" if kind in used else _name(kind)
            found += [(i, label, row) for i, row in enumerate(rows)]
            used[kind] = result.assumption(kind)
    found.sort(key=lambda each: each[0])
    if found:
        yield figures(
            [row for *_, row in found], question, interval=[label for _, label, _ in found]
        )
        notes = [
            f"{_name(kind).capitalize()}: {KINDS[kind]}. {assumed or ''}"
            for kind, assumed in used.items()
        ]
        yield f'<div class="note">{items(notes)}</div>'
    for kind in dict.fromkeys(slow):
        yield tag("p", f"The {kind} interval is left out, because it is slow for this fit.", "note")


def further(answers: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Yield tables of the user's own."""
    for heading, frame in answers.items():
        yield tag("h3", heading)
        yield from _rows(
            frame.reset_index(drop=frame.index.names == [None], allow_duplicates=True), number
        )
        if assumed := frame.attrs.get("assumed"):
            yield tag("p", assumed, "note")


def models(fits: Fits, question: Question) -> Iterator[str]:
    """Yield each model in words and as a formula, with each fit's parameters and priors."""
    described = set()
    level = f"{100 * question.level.ci_prob:.10g}%"
    for name, fit in fits.items():
        result = result_of(fit)
        if (plain := without_priors(fit.model)) not in described:
            described.add(plain)
            for passage in result.design.in_words(partial(labels.in_sentence, result)):
                yield tag("p", passage.text)
                if passage.formula:
                    yield tag("pre", "\n".join(passage.formula))
        yield tag("h3", name[0].upper() + name[1:])
        kind = "profile" if "profile" in result.INTERVALS and not is_slow(fit) else None
        summary = fit.summary(interval=kind, ci_prob=question.level.ci_prob).reset_index()
        summary["interval"] = summary["interval"].map(_name)
        if isinstance(fit, NUTSFit):
            summary["prior"] = fit.priors["prior"].to_numpy()
        headers = {"se": "standard error", "lower": f"lower {level}", "upper": f"upper {level}"}
        if len(summary):
            yield table(summary.rename(columns=headers))
        fixed = [f"{name} is fixed at {value:g}" for name, value in fit.model.fixed.items()]
        yield tag("p", ". ".join([*fixed, *result.heading()]) + ".", "note")


def warnings(fits: Fits, raised: list[str]) -> list[str]:
    """Return each warning once, with the fits that it belongs to."""
    found = []
    for message in dict.fromkeys([*(w for fit in fits.values() for w in fit.warnings), *raised]):
        names = [name for name, fit in fits.items() if message in fit.warnings]
        found.append(f"{message} ({'; '.join(names)})" if 0 < len(names) < len(fits) else message)
    return found


def checks(verdicts: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Yield each fit's checks."""
    for name, rows in verdicts.items():
        shown = rows.reset_index()[["check", "verdict", "p_value", "detail"]]
        if len(verdicts) > 1:
            yield tag("h3", name[0].upper() + name[1:])
        yield table(
            shown.rename(columns={"p_value": "p"}),
            lambda p: "" if np.isnan(p) else f"{p:.2g}",
            rows["verdict"] == "caution",
        )


def data(test: LifeData) -> Iterator[str]:
    """Yield the test's rows and its steps of stress."""
    frame = test.to_frame()
    meaning = (
        "An event of 1 is a failure, and 0 is a unit still running."
        if "event" in frame
        else "A unit failed after lower and by upper; an infinite upper is a unit still running."
    )
    yield tag(
        "p",
        f"{counted(test.units, 'unit')} in {counted(len(test), 'row')}; {test.failures:,} failed. "
        f"{meaning}",
    )
    yield from _rows(frame)
    profiles = test.profile if isinstance(test.profile, dict) else {None: test.profile}
    steps = {key: profile.to_frame() for key, profile in profiles.items() if profile is not None}
    if steps:
        yield tag("h3", "Stress over time")
        named = pd.concat(steps.values(), keys=map(str, steps), names=["profile", None])
        yield from _rows(named.reset_index(0, drop=None in steps, allow_duplicates=True))


def _rows(frame: pd.DataFrame, write: Any = None) -> Iterator[str]:
    for size, most, what in zip(
        frame.shape, (MAX_ROWS, MAX_COLUMNS), ("rows", "columns"), strict=True
    ):
        if size > most:
            text = f"The table shows only the first {most} of {size:,} {what}. Nothing was cut"
            yield tag("p", f"{text} from the analysis.")
    yield table(frame.iloc[:MAX_ROWS, :MAX_COLUMNS], write or _cell)


def _cell(value: float) -> str:
    return show(value) if np.isfinite(value) else number(value)


def versions(fits: Fits) -> Iterator[str]:
    """Yield the date, and the software that made each fit."""
    yield tag("p", f"This report was made on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.")
    made: dict[str, list[str]] = {}
    for name, fit in fits.items():
        software = ", ".join(f"{k} {v}" for k, v in saving.versions(result_of(fit)).items())
        made.setdefault(software, []).append(name)
    for software, names in made.items():
        which = "Fitted" if len(made) == 1 else f"{'; '.join(names)}: fitted"
        yield tag("p", f"{which} with {software}.")
