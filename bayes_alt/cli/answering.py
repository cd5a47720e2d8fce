"""Ask fits the command's questions, and write the answers as text or as JSON."""

import json
import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import pandas as pd

from bayes_alt.cli import overview
from bayes_alt.cli.flags import UsageError
from bayes_alt.cli.inputs import condition
from bayes_alt.cli.messages import in_flags
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.profile import Profile, as_plain
from bayes_alt.errors import Message, join_words
from bayes_alt.families.batches.terms import with_known_batches
from bayes_alt.families.regression.model import Model
from bayes_alt.model.binding import bind_data
from bayes_alt.model.interfaces.description import encoded
from bayes_alt.model.units import column_warnings
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.checks import verdicts
from bayes_alt.results.fits import Fit, MLEFit, NUTSFit
from bayes_alt.results.intervals import Level
from bayes_alt.results.methods.exact import Exact
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.methods.posterior import Posterior

_OFFERED = {result.METHOD: result.INTERVALS for result in (Maximum, Posterior, Exact)}
_ANSWER = ["estimate", "se", "lower", "upper", "interval"]


class Questions:
    """What to ask each fit, checked before the fit begins."""

    def __init__(
        self, flags: Namespace, methods: tuple[str, ...], model: Model, data: LifeData
    ) -> None:
        self.level = Level(flags.ci_prob, flags.side)
        self.at = condition(flags, records_of(data).time_unit)
        self.quantiles: list[float] = list(dict.fromkeys(flags.quantile))
        self.times: list[float] = list(dict.fromkeys(flags.reliability))
        self._intervals = list(dict.fromkeys(flags.interval))
        for kind in self._intervals:
            if not any(kind in _OFFERED[method] for method in methods):
                raise UsageError(
                    f"--method {flags.method} has no {kind} interval, only "
                    f"{join_words(_OFFERED[flags.method])}. Choose among those, or use "
                    f"--method {'exact' if kind == 'exact' else 'both'}."
                )
        design = bind_data(model, data).design
        column_warnings(model, records_of(data))
        if design.batch and questions.names_column(self.at, design.batch):
            design = bind_data(with_known_batches(design), data).design
        if not self.quantiles and not self.times and (self.at or questions.has_use(design)):
            self.quantiles = [0.1]
        if self.quantiles:
            questions.probabilities(self.quantiles)
        if self.times:
            questions.times(self.times)
        self.stress: dict[str, Any] = {}
        if self.quantiles or self.times:
            asked = questions.conditions(design, self.at)
            self.label = asked.label(0) + ", in a new batch" * (design.batch is not None)
            if asked.steps == 1:
                self.stress = {name: values.item() for name, values in asked.stress.items()}
            elif isinstance(self.at, Profile):
                self.stress = {"profile": as_plain(self.at)}
        self._implied = not (flags.quantile or flags.reliability or self.at)

    def _kinds(self, fit: Fit) -> list[str]:
        offered = _OFFERED[fit.method]
        return [kind for kind in self._intervals if kind in offered] or [offered[0]]

    def assumed(self, fit: Fit) -> list[str]:
        """Return what the intervals assume of how the test was run."""
        return [text for kind in self._kinds(fit) if (text := result_of(fit).assumption(kind))]

    def by_mode(self, fit: Fit) -> pd.DataFrame:
        """Return the chance of each competing mode, by each age asked about and in the end."""
        if not hasattr(fit, "modes") or not (self.quantiles or self.times):
            return pd.DataFrame()
        options = {"interval": self._kinds(fit)[0], **vars(self.level)}
        table = fit.mode_probability([*self.times, math.inf], self.at, **options)
        return table.reset_index()[["time", "mode", *_ANSWER]]

    def ask(self, fit: Fit) -> dict[str, pd.DataFrame]:
        """Return a table for each kind of answer, whose first column says what was asked."""
        parts: dict[str, list[pd.DataFrame]] = {
            "parameters": [],
            "quantiles": [],
            "reliability": [],
        }
        for kind in self._kinds(fit):
            options = {"interval": kind, **vars(self.level)}
            parts["parameters"].append(_rows(fit.summary(**options), "name", fit.params.index))
            # A question that nobody asked must not fail for a step that no unit reached.
            if self.quantiles and not (self._implied and fit.params.isna().any()):
                table = fit.quantile(self.quantiles, self.at, **options)
                parts["quantiles"].append(_rows(table, "p", self.quantiles))
            if self.times:
                table = fit.reliability(self.times, self.at, **options)
                parts["reliability"].append(_rows(table, "time", self.times))
        return {
            name: pd.concat(tables).sort_index(kind="stable") if tables else pd.DataFrame()
            for name, tables in parts.items()
        }


def as_text(fits: Sequence[Fit], asked: Questions) -> str:
    """Lay the answers and the checks out for reading."""
    lines = [repr(fits[0].model)]
    level = f"{100 * asked.level.ci_prob:.10g}%"
    if asked.stress:
        lines.append(f"Life at {asked.label}")
    labels = {"name": str, "p": questions.quantile_name, "time": "R({:.10g})".format}
    for fit in fits:
        lines += ["", *result_of(fit).heading()]
        tables = [t.set_index(t.columns[0]) for t in asked.ask(fit).values() if len(t)]
        if tables:
            table = pd.concat([t.rename(index=labels[t.index.name]) for t in tables])
            table = table.rename(columns={end: f"{end} {level}" for end in ("lower", "upper")})
            lines += ["", table.rename_axis(None).to_string(float_format="{:.5g}".format)]
        if len(shares := asked.by_mode(fit)):
            table = shares.set_index(["time", "mode"]).to_string(float_format="{:.5g}".format)
            lines += ["", "The chance of having failed by each mode", table]
        if len(effects := _effects(fit, asked)):
            table = effects.set_index("batch").to_string(float_format="{:.5g}".format, max_rows=40)
            lines += ["", "Each batch's factor on life", table]
        lines += [line for line in asked.assumed(fit) if fit.method != "exact"]
        checks = result_of(fit).verdicts(asked.at)
        counts = Counter(each.verdict for each in checks)
        lines += ["", f"Checks: {', '.join(f'{n} {verdict}' for verdict, n in counts.items())}"]
        lines += [f"  {v.check}: {in_flags(v.detail)}" for v in checks if v.verdict == "caution"]
    return "\n".join(lines)


def ranking_as_text(ranking: pd.DataFrame) -> str:
    """Lay the distributions out, with a line for each that was refused."""
    refused = ranking["refused"]
    table = ranking[refused == ""].drop(columns="refused").rename_axis(None)
    lines = [f"Refused {name}: {reason}." for name, reason in refused.items() if reason]
    heading = "Life distributions by maximum likelihood, with two-sided 95% profile limits:"
    return "\n".join([heading, table.to_string(float_format="{:.5g}".format), *lines, ""])


def as_json(fits: Sequence[Fit], asked: Questions, ranking: pd.DataFrame | None = None) -> str:
    """Write the same as one JSON object, with null for a number that is not finite."""
    data = fits[0].data
    whole = {
        "version": metadata.version("bayes-alt"),
        "model": encoded(fits[0].model),
        "units": data.units,
        "failures": data.failures,
        "data": overview.as_json(fits[0].model, data),
        "at": asked.stress,
        **vars(asked.level),
        "fits": {fit.method: _of_fit(fit, asked) for fit in fits},
    }
    if ranking is not None:
        whole["distributions"] = ranking.reset_index().to_dict("records")
    return json.dumps(_finite(whole), indent=2, allow_nan=False)


def _of_fit(fit: Fit, asked: Questions) -> dict[str, Any]:
    checks = [v._replace(detail=in_flags(v.detail)) for v in result_of(fit).verdicts(asked.at)]
    tables = asked.ask(fit) | {"checks": verdicts.table(checks).reset_index()}
    found: dict[str, Any] = {}
    if len(shares := asked.by_mode(fit)):
        tables["mode_probability"] = shares
    if len(effects := _effects(fit, asked)):
        tables["batch_effects"] = effects
    if isinstance(fit, MLEFit):
        found = {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
    elif isinstance(fit, NUTSFit):
        found = {"divergences": result_of(fit).diagnostics.divergences}
        tables["diagnostics"] = fit.diagnostics.reset_index(names="name")
        tables["priors"] = fit.priors.reset_index(names="name")
    found |= {name: table.to_dict("records") for name, table in tables.items()}
    if assumed := asked.assumed(fit):
        found["assumed"] = " ".join(assumed)
    found["warnings"] = [in_flags(warning) for warning in fit.warnings]
    found["warning_codes"] = [Message(warning).code for warning in fit.warnings]
    return found


def _effects(fit: Fit, asked: Questions) -> pd.DataFrame:
    if result_of(fit).design.batch is None:
        return pd.DataFrame()
    return fit.batch_effects(**vars(asked.level)).reset_index(names="batch")


def _rows(table: pd.DataFrame, label: str, values: Any) -> pd.DataFrame:
    return table.reset_index(drop=True).assign(**{label: list(values)})[[label, *_ANSWER]]


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
