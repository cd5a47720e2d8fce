"""The answers that only competing modes have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_alt._types import Floats, Ints
from bayes_alt.data.columns import show
from bayes_alt.data.failure_modes import causes_of, of_one_mode
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.errors import Message, join_words, warn
from bayes_alt.families.modes.lifetime import chances_by_mode
from bayes_alt.model.binding import bind_data
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.results import questions
from bayes_alt.results.answers.ratios import EquivalentTime
from bayes_alt.results.extension import Extension
from bayes_alt.results.quantities import OfLife, Quantiles, Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from bayes_alt.families.modes.design import SystemDesign


class ModeAnswers(Extension):
    """Adds each mode's own fit, ``mode_probability``, and a warning on equivalent times."""

    design: SystemDesign

    def bind_parts(self, data: LifeData) -> dict[Any, tuple[BoundModel, LifeData]]:
        """Bind each mode's model to the data as that mode sees them."""
        design = self.design
        records = records_of(data)
        causes = causes_of(records, design.column, list(design.parts))
        parts = {}
        for bit, (mode, part) in enumerate(design.parts.items()):
            mode_data = life_data_of(of_one_mode(records, design.column, causes >> bit & 1 > 0))
            bound = bind_data(part.model, mode_data)
            bound.design.ignored = design.columns
            parts[mode] = bound, mode_data
        return parts

    def own_questions(self) -> Mapping[str, Callable[..., tuple[Result, Quantity, pd.Index]]]:
        """Return the question of each mode's chance."""
        return {"mode_probability": self._chances}

    def _chances(self, result: Result, t: Any, at: At) -> tuple[Result, Quantity, pd.Index]:
        modes = list(self.design.parts)
        times = questions.times(t, endless=True)
        histories = questions.conditions(self.design, at)
        rows = Quantiles.of(self.design, histories, times.repeat(len(modes)))
        question, mode = np.divmod(np.arange(len(rows)), len(modes))
        labels = {"time": times.repeat(len(modes)), "mode": np.array(modes * len(times), object)}
        medians = Quantiles.of(self.design, histories, [0.5])
        questions.warn_if_one_cycle(
            at, np.minimum(times, medians.natural(medians.at(result.anchor))[0])
        )
        asked = ModeProbability(**vars(rows), mode=mode, question=question)
        return result, asked, questions.index(histories, labels)

    def warn_of_equivalence(
        self, result: Result, source: Histories, target: Histories, times: Floats
    ) -> None:
        """Warn that one equivalent time does not serve modes that age at different rates."""
        design = self.design
        needed = []
        for part, columns in zip(design.parts.values(), design.slices, strict=True):
            asked = EquivalentTime.between(part, source, target, times)
            needed.append(asked.natural(asked.at(result.anchor[columns])))
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = np.nan_to_num(np.max(needed, axis=0) / np.min(needed, axis=0), nan=1.0)
        if ratios.max() < 1.01:
            return
        ages = np.array(needed)[:, ratios.argmax()]
        modes = list(design.parts)
        listed = join_words(
            f"{age:,.4g} for {show(m)!r}" for m, age in zip(modes, ages, strict=True)
        )
        message = Message(
            "This time gives the same chance of failing by any mode, but the modes age at "
            f"different rates: they need {listed}. A test must run for the longest to cover them "
            "all. Ask for it with ",
            {"mode": modes[int(ages.argmax())]},
            ".",
        )
        warn(message, code="modes-differ")


@dataclass(frozen=True, eq=False)
class ModeProbability(OfLife):
    """The chance of having failed by one mode by the age `value`; the link is the log odds."""

    mode: Ints
    question: Ints
    """Rows of one number differ only in their mode."""

    def _link(self, unconstrained: Floats) -> Floats:
        chance = np.empty((*unconstrained.shape[:-2], len(self)))
        alike = unconstrained.shape[-2] == 1
        for rows in np.split(
            np.arange(len(self)), (np.diff(self.question) | (not alike)).nonzero()[0] + 1
        ):
            predictors = self.predictors.take(rows[:1])
            vectors = unconstrained if alike else unconstrained[..., rows, :]
            found = chances_by_mode(predictors(vectors).causes, self.value[rows[0]])[..., 0]
            chance[..., rows] = np.moveaxis(found[self.mode[rows]], 0, -1)
        return special.logit(chance.clip(0, 1))

    def natural(self, link: Floats) -> Floats:
        """Return the probability."""
        return special.expit(link)

    def slope(self, link: Floats) -> Floats:
        """Return the logistic density."""
        return special.expit(link) * special.expit(-link)
