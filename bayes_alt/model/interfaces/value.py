"""`Value`: a base for models that cannot change, can be pickled, and are equal by content."""

from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from types import MappingProxyType
from typing import Any


class Value:
    """Its attributes are hashable, or mappings of what is."""

    def _contents(self) -> tuple[Any, ...]:
        return tuple(
            frozenset(value.items()) if isinstance(value, Mapping) else value
            for name, value in sorted(vars(self).items())
            if name != "_name"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = MappingProxyType(value) if isinstance(value, dict) else value
