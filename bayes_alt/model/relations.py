"""Life-stress relations. Each adds a term to the log scale, which is zero at its use value."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data.columns import show
from bayes_alt.data.stresses import as_double
from bayes_alt.errors import ModelError, join_words, require_choice, require_number

BOLTZMANN_EV_PER_K = 8.617333262e-5
# The use value of a column of groups, where a question that leaves it out is about no one group.
TYPICAL = "(median)"


@dataclass(frozen=True)
class Relation(ABC):
    """The base of life-stress relations that are linear in their parameter.

    Subclass it, name the `parameter`, and write `covariates`. For a relation that is not linear in
    its parameters, use `CustomRelation`.

    Parameters
    ----------
    column : str
        The stress.
    use : float
        Its value at use conditions, where the covariates must be 0.
    """

    column: str
    use: Any

    parameter: ClassVar[str]
    positive: ClassVar[bool] = False
    """Whether the parameter is positive, in which case its log is the coefficient."""
    categorical: ClassVar[bool] = False
    """Whether the stress is a set of levels, which may be labels."""
    by_level: ClassVar[bool] = False
    """Whether each level has a parameter of its own."""
    expected_sign: ClassVar[int] = 1
    """The sign of the coefficient with which stress shortens life, or 0 if there is none."""
    steepest: ClassVar[float | None] = None
    """The most that log life is likely to change along a unit of `to_axis`, to integrate ramps."""

    def __post_init__(self) -> None:
        if not isinstance(self.column, str) or not self.column:
            raise ModelError(
                f"{type(self).__name__} takes the name of a stress column first, "
                f"not {self.column!r}.",
                code="bad-model",
            )
        object.__setattr__(self, "use", self._checked_use())

    def _checked_use(self) -> Any:
        use = self.use
        if self.categorical and isinstance(use, str):
            # A column of numerals is read as numbers too, but 1.10 and 007 may be labels.
            if not re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.0|\.\d*[1-9])?", use.strip()):
                return use.strip()
            use = float(use)
        use = require_number(f"{type(self).__name__}'s use", np.asarray(as_double(use)).tolist())
        problem = self.invalid(np.array([use]))
        if problem is not None and problem[0].any():
            raise ModelError(
                f"{type(self).__name__}'s use={show(use)} {problem[1]}", code="stress-out-of-range"
            )
        return use

    @abstractmethod
    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return what multiplies each coefficient, on a new last axis."""

    def offset(self, stress: Values) -> Floats | float:
        """Return the part of the log scale that has no coefficient."""
        return 0.0

    def invalid(self, stress: Values) -> tuple[Bools, str] | None:
        """Mark the stresses at which the relation means nothing, and say why."""
        return None

    def is_off(self, stress: Values) -> Bools | bool:
        """Mark the stresses at which a profile is switched off, so that nothing ages."""
        return False

    def levels(self, stress: Values) -> tuple[Any, ...]:
        """Return the levels of a categorical stress, given the tested values."""
        return ()

    def input_warning(self, stress: Values) -> str | None:
        """Describe a likely mistake in these stresses, if there is one."""
        return None

    def wrong_sign_warning(self, name: str, estimate: float) -> str:
        """Describe an estimate whose sign is not that of `expected_sign`."""
        return (
            f"{name} is {estimate:.3g}, so life grows with the stress {self.column!r}. That is "
            "rare in an accelerated test: check the column, and which rows are failures."
        )

    def to_axis(self, stress: Floats) -> Floats:
        """Map stress onto the rising axis along which log life is straight."""
        return stress

    def from_axis(self, position: Floats) -> Floats:
        """Invert `to_axis`."""
        return position


@dataclass(frozen=True)
class GeometricProcess(Relation):
    """Life shrinks by the factor ``ratio`` with each equal step of stress.

    The scale is ``scale * ratio ** -k``, with ``k = (stress - use) / step``.

    Parameters
    ----------
    column : str
        The stress column.
    use : float, default 0
        The stress at use conditions.
    step : float, default 1
        The spacing of the stress levels.
    """

    use: float = 0
    step: float = 1

    parameter = "ratio"
    positive = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "step", require_number("GeometricProcess's step", self.step))
        if self.step == 0:
            raise ModelError(
                "GeometricProcess's step cannot be 0. Give the spacing of the levels.",
                code="bad-model",
            )

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return minus the number of steps above use."""
        return ((self.use - stress) / self.step)[..., None]


@dataclass(frozen=True)
class LogLinear(Relation):
    """The scale is ``scale * exp(slope * (stress - use))``.

    Parameters
    ----------
    column : str
        The stress column.
    use : float
        The stress at use conditions.
    """

    parameter = "slope"
    expected_sign = -1

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return the stress above use."""
        return (stress - self.use)[..., None]


@dataclass(frozen=True)
class InversePower(Relation):
    """The scale is ``scale * (use / stress) ** exponent``.

    Parameters
    ----------
    column : str
        The stress column, whose values are positive. In a profile, 0 is off: nothing ages.
    use : float
        The stress at use conditions.
    """

    parameter = "exponent"
    steepest = 40.0

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return the log of use over stress."""
        return np.log(self.use / stress)[..., None]

    def invalid(self, stress: Values) -> tuple[Bools, str]:
        """Mark stresses that have no logarithm."""
        return stress <= 0, "is not above 0, as a power law needs. Correct it, or use LogLinear."

    def is_off(self, stress: Values) -> Bools:
        """Mark a stress of 0."""
        return stress == 0

    def to_axis(self, stress: Floats) -> Floats:
        """Take logs."""
        return np.log(stress)

    def from_axis(self, position: Floats) -> Floats:
        """Undo logs."""
        return np.exp(position)


@dataclass(frozen=True)
class Arrhenius(Relation):
    """The scale is ``scale * exp(activation_energy / kB * (1 / T - 1 / T_use))``.

    ``activation_energy`` is in electronvolts, and T in kelvin.

    Parameters
    ----------
    column : str
        The temperature column.
    use : float
        The temperature at use conditions.
    unit : {"C", "K", "F"}
        The unit of the column and of `use`.
    """

    unit: str

    parameter = "activation_energy"
    steepest = 2.5 / BOLTZMANN_EV_PER_K

    # Kelvin is (temperature + shift) * factor.
    _UNITS: ClassVar = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}

    def __post_init__(self) -> None:
        require_choice("temperature unit", self.unit, self._UNITS)
        super().__post_init__()

    def _kelvin(self, temperature: Any) -> Any:
        shift, factor = self._UNITS[self.unit]
        return (temperature + shift) * factor

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return the difference in 1 / (kB T) from use."""
        return ((self.to_axis(self.use) - self.to_axis(stress)) / BOLTZMANN_EV_PER_K)[..., None]

    def invalid(self, stress: Values) -> tuple[Bools, str]:
        """Mark temperatures that cannot exist."""
        reason = f"is at or below absolute zero in {self.unit}. Correct it, or check unit=."
        return self._kelvin(stress) <= 0, reason

    def input_warning(self, stress: Values) -> str | None:
        """Notice kelvin values colder than a climatic chamber goes."""
        coldest = min(self.use, stress.min())
        if self.unit != "K" or coldest >= 200:
            return None
        return (
            f"{self.column!r} has unit='K', but {show(coldest)} K is {coldest - 273.15:.0f} C. "
            "The values look like Celsius; if they are, pass unit='C'."
        )

    def to_axis(self, stress: Floats) -> Floats:
        """Return minus the reciprocal of absolute temperature."""
        return -1 / self._kelvin(stress)

    def from_axis(self, position: Floats) -> Floats:
        """Return the temperature in the relation's unit."""
        shift, factor = self._UNITS[self.unit]
        return -1 / position / factor - shift


@dataclass(frozen=True)
class Eyring(Arrhenius):
    """The Arrhenius scale times ``T_use / T``.

    Parameters
    ----------
    column : str
        The temperature column.
    use : float
        The temperature at use conditions.
    unit : {"C", "K", "F"}
        The unit of the column and of `use`.
    """

    def offset(self, stress: Values) -> Floats:
        """Return the log of ``T_use / T``."""
        return np.log(self._kelvin(self.use) / self._kelvin(stress))


@dataclass(frozen=True)
class AccelerationFactor(Relation):
    """A partially accelerated test: life away from `use` is divided by ``acceleration_factor``.

    Parameters
    ----------
    column : str
        A column with two values, numbers or labels.
    use : float or str, default 0
        The value that marks use conditions.
    """

    use: float | str = 0

    parameter = "acceleration_factor"
    positive = True
    categorical = True

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return -1 for accelerated units."""
        return np.where(stress == self.use, 0.0, -1.0)[..., None]

    def levels(self, stress: Values) -> tuple[Any, ...]:
        """Return the use value and the accelerated one."""
        tested = np.unique(stress).tolist()
        others = [value for value in tested if value != self.use]
        if len(others) > 1:
            raise ModelError(
                f"AccelerationFactor needs {self.column!r} to hold use={show(self.use)} and one "
                f"other value, but it holds {join_words(map(show, tested))}. Set use= to the value "
                "that marks use conditions; for more than two levels, choose another relation.",
                code="two-levels-needed",
            )
        return (self.use, *others)

    def wrong_sign_warning(self, name: str, estimate: float) -> str:
        """Describe a factor below 1."""
        return (
            f"{name} is {estimate:.3g}, below 1: the accelerated units lived longer. Check that "
            f"use={show(self.use)} is the value of {self.column!r} that marks use conditions."
        )


@dataclass(frozen=True)
class PerLevel(Relation):
    """A free scale, ``scale[<value>]``, at each tested value. Nothing is extrapolated.

    Parameters
    ----------
    column : str
        The stress column, of numbers or labels.
    use : float or str, optional
        The tested value that counts as use conditions. Without it, every question needs ``at=``.
    """

    use: float | str | None = None

    parameter = "scale"
    positive = True
    categorical = True
    expected_sign = 0
    by_level = True
    MAX_LEVELS: ClassVar = 200

    def _checked_use(self) -> Any:
        return None if self.use is None else super()._checked_use()

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return an indicator for each level."""
        return (stress[..., None] == np.array(levels, dtype=stress.dtype)).astype(float)

    def levels(self, stress: Values) -> tuple[Any, ...]:
        """Return the tested values, in order."""
        tested = np.unique(stress).tolist()
        if len(tested) > self.MAX_LEVELS:
            raise ModelError(
                f"PerLevel would give {self.column!r} {len(tested):,} scales; the limit is "
                f"{self.MAX_LEVELS}. Group the values, or use a relation such as LogLinear.",
                code="too-large",
            )
        if self.use is not None and self.use not in tested:
            raise ModelError(
                f"PerLevel cannot extrapolate, so use={show(self.use)} must be a tested value "
                f"of {self.column!r}: {join_words(map(show, tested))}. To reach an untested "
                "stress, use a relation such as Arrhenius or InversePower.",
                code="untested-level",
            )
        return tuple(tested)


@dataclass(frozen=True)
class Stress(Relation):
    """A numeric stress that a formula reads. It adds no term, and may lack a use value."""

    parameter = ""
    expected_sign = 0

    def _checked_use(self) -> float | None:
        if self.use is None:
            return None
        return require_number(f"The use value of {self.column!r}", self.use)

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return none."""
        return np.zeros((*stress.shape, 0))


# The relations that a saved fit can name. A family adds its own.
RELATIONS: dict[str, type[Relation]] = {
    "GeometricProcess": GeometricProcess,
    "AccelerationFactor": AccelerationFactor,
    "Arrhenius": Arrhenius,
    "Eyring": Eyring,
    "InversePower": InversePower,
    "LogLinear": LogLinear,
    "PerLevel": PerLevel,
}
