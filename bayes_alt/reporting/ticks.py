"""Ticks for probability paper, stress and time. Importing this imports matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from bayes_alt._types import Floats

_TAIL = 10.0 ** -np.arange(2, 13)
SHARES = [0.1, 0.5, 0.9, *_TAIL, *(1 - _TAIL[:4]), 0.05, 0.2, 0.7, 0.02, 0.3, 0.95, 0.8, 0.98]
SHARES += [*(_TAIL[:2] / 2), *(_TAIL[:2] / 5), 0.995]


class Spaced(ticker.Locator):
    """As many of the `wanted` ticks as have room, in order of preference, then round numbers."""

    def __init__(self, wanted: Sequence[float], *, fill: bool = False) -> None:
        self._wanted = list(wanted)
        self._fill = fill

    def __call__(self) -> list[float]:
        """Return the ticks in view."""
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        rounded = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
        values = np.array([*self._wanted, *(rounded if self._fill else [])])
        values = values[(values >= low) & (values <= high)]
        *places, first, last = axis.get_transform().transform(np.append(values, [low, high]))
        room = abs(last - first) / max(axis.get_tick_space(), 2)
        room *= 0.7 if axis.axis_name == "y" else 1.0
        kept: dict[float, float] = {}
        for value, place in zip(values, places, strict=True):
            if all(abs(place - other) >= room for other in kept.values()):
                kept[value] = place
        return sorted(kept)


class Decades(ticker.Locator):
    """Ticks on a log axis: decades, with 2 and 5 or finer steps when the range is short."""

    def __call__(self) -> Any:
        """Return the ticks in view."""
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        room = max(int(axis.get_tick_space() * (0.6 if axis.axis_name == "x" else 1)), 3)
        decades = np.log10(high) - np.log10(low)
        if decades < 0.9:
            linear = ticker.MaxNLocator(min(room, 6), steps=[1, 2, 5, 10])
            ticks: Floats = np.asarray(linear.tick_values(low, high))
        else:
            steps = (
                [1, 2, 5]
                if 3 * decades <= room
                else [1, 3]
                if decades < np.clip(room / 2, 2, 3.3)
                else [1]
            )
            stride = int(np.ceil(decades / room))
            powers = np.arange(np.floor(np.log10(low) / stride) * stride, np.log10(high), stride)
            ticks = np.outer(10.0**powers, steps).ravel()
        return ticks[(ticks >= low) & (ticks <= high)]


class Numbers(ticker.Formatter):
    """Plain numbers, or powers of ten if any tick would be long."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Write one number."""
        return f"{x:,.7g}".replace("-", "\N{MINUS SIGN}")

    def format_ticks(self, values: list[float]) -> list[str]:
        """Write all the ticks in one style."""
        if all(value == 0 or 1e-4 <= abs(value) <= 1e6 for value in values):
            return [self(value) for value in values]
        return [_power(value) if value else "0" for value in values]


def _power(value: float) -> str:
    digits, power = f"{value:.6e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return rf"$\mathdefault{{{factor}10^{{{int(power)}}}}}$"


def percent(share: float, _position: float = 0) -> str:
    """Write a share as a percentage."""
    return f"{100 * share:.12g}%"
