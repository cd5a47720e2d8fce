"""`Extension`: what a family adds to the answers of every fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import Message
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.design import Design
from bayes_alt.results.quantities import Quantity

if TYPE_CHECKING:
    from xarray import DataTree

    from bayes_alt.results.result import Result


class Extension:
    """The defaults add nothing."""

    def __init__(self, design: Design) -> None:
        self.design = design

    def own_questions(self) -> Mapping[str, Callable[..., tuple[Result, Quantity, pd.Index]]]:
        """Return the questions that only this family answers, by the names of their methods.

        Each takes the result and the question's arguments. It returns the result to ask, the
        quantity, and the labels of its rows.
        """
        return {}

    def given_effects(self, result: Result) -> Result:
        """Return the result in which each unobserved effect is a parameter."""
        raise NotImplementedError

    def bind_parts(self, data: LifeData) -> dict[Any, tuple[BoundModel, LifeData]]:
        """Bind each of the design's parts to the data as that part sees them."""
        return {}

    def add_to_idata(self, tree: DataTree, result: Result) -> None:
        """Add variables to a posterior's groups for ArviZ."""

    def warn_of_shares(
        self, result: Result, asked: Histories, shares: Callable[[], Floats]
    ) -> None:
        """Raise any doubts about a question that concerns these shares failed."""

    def warn_of_equivalence(
        self, result: Result, source: Histories, target: Histories, times: Floats
    ) -> None:
        """Raise any doubts about the times along `target` that equal these along `source`."""


def about_part(design: Design, label: Any, message: str) -> Message:
    """Say which part of a model a message is about."""
    return Message(f"For {design.part_name(label, quoted=True)}: ", message)


def of_part(design: Design, label: Any, warnings: tuple[str, ...]) -> tuple[str, ...]:
    """Invert `about_part`, for the warnings that are about this part."""
    prefix = about_part(design, label, "")
    return tuple(
        Message(warning.removeprefix(prefix), code=Message(warning).code)
        for warning in warnings
        if warning.startswith(prefix)
    )
