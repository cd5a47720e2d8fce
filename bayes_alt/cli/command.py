"""Run the command: check everything, fit, then write."""

import errno
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, TextIO

import pandas as pd

from bayes_alt import screening
from bayes_alt.cli import answering, inputs, overview
from bayes_alt.cli.flags import UsageError, parser
from bayes_alt.cli.messages import in_flags
from bayes_alt.data.columns import find
from bayes_alt.data.life_data import records_of
from bayes_alt.errors import (
    AltWarning,
    DataError,
    EstimationError,
    ModelError,
    join_words,
    message_of,
    require_seed,
    warn,
)
from bayes_alt.fitting import fit
from bayes_alt.inference.nuts import Settings
from bayes_alt.model.binding import as_life_data
from bayes_alt.model.parts import columns_of, stresses_of
from bayes_alt.reporting.document import report
from bayes_alt.results.fits import MLEFit

NO_ESTIMATE, BAD_INPUT, INTERRUPTED = 1, 2, 130
# A file's labels must not steer the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``bayes-alt`` with these arguments, or the process's own, and return its exit status."""
    shown: set[str] = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (line := in_flags(message_of(message))) not in shown:
            shown.add(line)
            _say(sys.stderr, f"warning: {line}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AltWarning)
            warnings.showwarning = show
            _run(parser().parse_args(arguments))
    except (UsageError, DataError, ModelError, EstimationError, OSError, MemoryError) as error:
        no_memory = isinstance(error, MemoryError)
        reason = "There is not enough memory." if no_memory else in_flags(message_of(error))
        _say(sys.stderr, f"error: {reason}")
        return NO_ESTIMATE if isinstance(error, EstimationError) else BAD_INPUT
    except KeyboardInterrupt:
        _say(sys.stderr, "error: Interrupted.")
        return INTERRUPTED
    return 0


def _run(flags: Namespace) -> None:
    methods = ("mle", "nuts") if flags.method == "both" else (flags.method,)
    inputs.require_one_source(flags)
    model, paths = inputs.model(flags), inputs.outputs(flags, methods)
    settings = Settings(flags.draws, flags.tune, flags.chains, None, flags.target_accept)
    rng = require_seed(flags.random_seed)
    data = as_life_data(inputs.data(flags), model)
    asked = answering.Questions(flags, methods, model, data)
    if not flags.json:
        _say(sys.stdout, overview.as_text(model, data))

    records = records_of(data)
    others = [*records.unused({}), *(name for p in records.profiles[:1] for name in p.stress)]
    others = [name for name in others if not find(name, columns_of(model))]
    if others and not stresses_of(model):
        warn(f"With no --relation, all units are pooled, whatever their {join_words(others)}.")

    ranking, rivals, refused = None, dict[str, MLEFit](), dict[str, str]()
    if flags.compare is not None:
        rivals, refused = screening.fit_each(model, data, inputs.lives(flags))
        ranking = screening.ranked(rivals, refused, asked.quantiles, asked.at)
        ranking = ranking.drop(columns=["aicc", "bic", "weight"]).rename_axis("life")
        if not flags.json:
            _say(sys.stdout, answering.ranking_as_text(ranking))

    fits, watched = [], sys.stderr.isatty()
    options = {"default_priors": flags.default_priors, **vars(settings)}
    for method in methods:
        fits.append(fit(model, data, method, random_seed=rng, progressbar=watched, **options))
        if method in paths:
            fits[-1].save(paths[method])
    _say(
        sys.stdout,
        answering.as_json(fits, asked, ranking) if flags.json else answering.as_text(fits, asked),
    )
    if "report" in paths:
        shown = [each.model for each in fits if each.method == "mle"]
        reasons = pd.DataFrame(refused.items(), columns=["distribution", "reason"])
        report(
            *fits,
            *(rival for rival in rivals.values() if rival.model not in shown),
            path=paths["report"],
            quantiles=asked.quantiles or (() if asked.times else (0.1,)),
            times=asked.times,
            at=asked.at,
            **vars(asked.level),
            interval=flags.interval[0] if len(flags.interval) == 1 else None,
            time_unit=flags.time_unit,
            answers={"Distributions with no estimate": reasons} if refused else None,
            progressbar=watched,
        )


def _say(stream: TextIO, text: str) -> None:
    """Write a line whatever the stream's encoding, and carry on if its reader has gone."""
    encoding = stream.encoding or "utf-8"
    text = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is Windows's.
            raise
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
