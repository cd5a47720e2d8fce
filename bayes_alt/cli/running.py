"""Do what the flags ask: check everything, fit, then write."""

import sys
from argparse import Namespace

import pandas as pd

from bayes_alt import screening
from bayes_alt.cli import answering, inputs, overview
from bayes_alt.cli.messages import say
from bayes_alt.data.columns import find
from bayes_alt.data.life_data import records_of
from bayes_alt.errors import (
    join_words,
    require_seed,
    warn,
)
from bayes_alt.fitting import fit
from bayes_alt.inference.sampling.nuts import Settings
from bayes_alt.model.binding import as_life_data
from bayes_alt.model.interfaces.description import columns_of, stresses_of
from bayes_alt.reporting.document import report
from bayes_alt.results.fits import MLEFit


def run(flags: Namespace) -> None:
    """Run ``bayes-alt fit``."""
    methods = ("mle", "nuts") if flags.method == "both" else (flags.method,)
    inputs.require_one_source(flags)
    model = inputs.model(flags)
    paths = inputs.outputs(flags, methods)
    settings = Settings(flags.draws, flags.tune, flags.chains, None, flags.target_accept)
    rng = require_seed(flags.random_seed)
    data = as_life_data(inputs.data(flags), model)
    asked = answering.Questions(flags, methods, model, data)
    if not flags.json:
        say(sys.stdout, overview.as_text(model, data))

    records = records_of(data)
    others = [*records.unused({}), *(name for p in records.profiles[:1] for name in p.stress)]
    others = [name for name in others if not find(name, columns_of(model))]
    if others and not stresses_of(model):
        warn(
            f"With no --relation, all units are pooled, whatever their {join_words(others)}.",
            code="pooled-stresses",
        )

    ranking = None
    rivals: dict[str, MLEFit] = {}
    refused: dict[str, str] = {}
    if flags.compare is not None:
        rivals, refused = screening.fit_each(model, data, inputs.lives(flags))
        ranking = screening.ranked(rivals, refused, asked.quantiles, asked.at)
        ranking = ranking.drop(columns=["aicc", "bic", "weight"]).rename_axis("life")
        if not flags.json:
            say(sys.stdout, answering.ranking_as_text(ranking))

    fits = []
    watched = sys.stderr.isatty()
    options = {"default_priors": flags.default_priors, **vars(settings)}
    for method in methods:
        fits.append(fit(model, data, method, random_seed=rng, progressbar=watched, **options))
        if method in paths:
            fits[-1].save(paths[method])
    say(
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
