"""The draws of NUTS."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_alt._types import Floats

# The sampler's statistics that are kept: nutpie's names, and those that ArviZ looks for.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "mean_tree_accept": "acceptance_rate",
}
# Goes before the number of a part in the name of its statistic. Saved fits hold these names.
PART = "mode"
# How each is combined over independent runs; the others take the least.
JOINED: dict[str, Any] = {
    "diverging": np.any,
    "energy": np.sum,
    "lp": np.sum,
    "tree_depth": np.max,
    "n_steps": np.sum,
}


@dataclass(frozen=True, eq=False)
class Chains:
    """Unconstrained vectors (chain, draw, parameter), and statistics (chain, draw)."""

    unconstrained: Floats
    statistics: dict[str, np.ndarray]
    effects: Floats | None = None
    """Any unobserved effects, shaped (chain, draw, effect)."""
    peak_weights: Floats | None = None
    """If the likelihood has several maxima, each one's share of the posterior, or NaN."""

    @property
    def pooled(self) -> Floats:
        """The unconstrained vectors of all chains, shaped (draw, parameter)."""
        return self.unconstrained.reshape(-1, self.unconstrained.shape[-1])

    @classmethod
    def joined(cls, parts: list["Chains | None"]) -> "Chains":
        """Pair the draws of independent parts. A part with no free parameter has none."""
        runs = {i: part for i, part in enumerate(parts) if part is not None}
        statistics = {}
        for name in STATISTICS.values():
            by_run = np.array([part.statistics[name] for part in runs.values()])
            statistics[name] = JOINED.get(name, np.min)(by_run, axis=0)
            statistics |= {f"{PART}{i}_{name}": part.statistics[name] for i, part in runs.items()}
        return cls(np.concatenate([p.unconstrained for p in runs.values()], axis=-1), statistics)

    def part(self, index: int, own: slice) -> "Chains":
        """Invert `joined` for one part, given its parameters."""
        statistics = {
            name: self.statistics[f"{PART}{index}_{name}"] for name in STATISTICS.values()
        }
        return Chains(np.ascontiguousarray(self.unconstrained[..., own]), statistics)
