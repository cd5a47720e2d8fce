"""`CompetingModes`: a model for each way of failing."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bayes_alt.data.columns import show
from bayes_alt.errors import ModelError
from bayes_alt.model.parts import ModeParts, batch_of, relations_of, stresses_of
from bayes_alt.model.specification import Model, bind_with_warnings, require_one_use
from bayes_alt.model.system import SystemBound, prefix_of

if TYPE_CHECKING:
    import pymc as pm

MAX_MODES = 20


@dataclass(frozen=True, init=False, repr=False)
class CompetingModes(ModeParts):
    """Independent failure modes, of which the first to strike fails the unit.

    It goes wherever a `Model` does. Its parameters are ``<mode>.scale`` and so on.

    Parameters
    ----------
    column : str
        The column that names each failure's mode, or several joined by ``+``.
    modes : mapping
        A `Model` for each label in that column, with its own distribution, relations, fixed values
        and priors.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.CompetingModes("mode", {"wear": alt.Model(alt.Weibull())})
    CompetingModes('mode', {'wear': Model(Weibull())})
    """

    def __init__(self, column: str, modes: Mapping[Any, Model]) -> None:
        is_mapping = isinstance(modes, Mapping) and all(
            isinstance(m, Model) for m in modes.values()
        )
        if not isinstance(column, str) or not is_mapping or not modes:
            raise ModelError(
                "CompetingModes takes the column of failure modes and a Model for each mode, as in "
                "CompetingModes('mode', {'turn': model, 'ground': other}).",
                code="bad-model",
            )
        if not all(isinstance(label, str | int | float) and show(label).strip() for label in modes):
            raise ModelError(
                "Each mode's label is a word or a number, as the data write it.", code="bad-model"
            )
        if len({show(label).strip() for label in modes}) < len(modes) or len(modes) > MAX_MODES:
            raise ModelError(
                f"Give each mode once, and at most {MAX_MODES} of them.", code="bad-model"
            )
        object.__setattr__(self, "column", column)
        object.__setattr__(self, "modes", MappingProxyType(dict(modes)))
        for name in ("fixed", "priors"):
            own = ((prefix_of(k), getattr(model, name)) for k, model in modes.items())
            joined = {prefix + key: value for prefix, each in own for key, value in each.items()}
            object.__setattr__(self, name, MappingProxyType(joined))
        if any(map(batch_of, modes.values())):
            raise ModelError(
                "CompetingModes does not cover a BatchEffect, since a batch would tie the modes "
                "together. Fit one mode's Model to data in which the other failures are survivors.",
                code="not-supported",
            )
        require_one_use(relations_of(self))
        if column in stresses_of(self):
            raise ModelError(
                f"{column!r} holds the failure modes, so it cannot be a stress too.",
                code="bad-model",
            )

    def to_pymc(
        self, data: Any, flat: bool = False, *, default_priors: str = "jeffreys"
    ) -> "pm.Model":
        """Build the PyMC model, whose one ``pm.Potential`` sums the modes' likelihoods.

        Parameters
        ----------
        data, flat, default_priors
            As for `Model.to_pymc`.

        Returns
        -------
        pymc.Model
            Each variable's name begins with its mode's.
        """
        from bayes_alt.model.pymc_model import named_model  # PyMC is slow to import.

        bound = bind_with_warnings(self, data)
        assert isinstance(bound, SystemBound)
        parts = dict(zip(map(prefix_of, self.modes), bound.parts, strict=True))
        return named_model(parts, default_priors, flat)

    def __hash__(self) -> int:
        return hash((self.column, frozenset(self.modes.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return CompetingModes, (self.column, dict(self.modes))

    def __repr__(self) -> str:
        return f"CompetingModes({self.column!r}, {dict(self.modes)!r})"
