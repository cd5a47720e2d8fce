"""Describe rows along paths to the likelihood: each row gets the nodes that its units met."""

from typing import Any, NamedTuple

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.families.regression.exposure.paths import Nodes, Path
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.families.regression.row_likelihood import Structure, row_data
from bayes_alt.model.observations import Observations

# Time that is switched off counts for this share of itself, which keeps every log finite.
OFF = 1e-100


class Layout(NamedTuple):
    """One test's rows, as the graphs read them."""

    log_scale: LinearPredictor
    """Shaped (line, step)."""
    line: Ints
    """Each row's line: its history, or with nodes, one of its own."""
    history: Ints
    data: dict[str, Floats]
    """The `row_data`, shaped ([step,] row)."""

    @classmethod
    def of(
        cls, structure: Structure, predictors: RegressionPredictors, rows: Observations
    ) -> "Layout":
        """Lay the first replicate out."""
        log_scale = predictors.log_scale
        line = rows.history
        data = row_data(structure, rows)
        if structure.nodes:
            nodes, durations = path_data(structure, predictors, rows)
            stress = None if nodes.curve is None else nodes.stress[0]
            log_scale = LinearPredictor(nodes.weights[0], nodes.offset[0], nodes.curve, stress)
            line = np.arange(len(line))
            data |= dict(zip(structure.durations, np.moveaxis(durations, -1, 1), strict=True))
            data["current"] = np.zeros_like(data["spent"])
            data["current"][-1] = 1.0
        return cls(log_scale, line, rows.history, {k: v[..., 0, :] for k, v in data.items()})


def path_data(
    structure: Structure, predictors: RegressionPredictors, rows: Observations
) -> tuple[LinearPredictor, Floats]:
    """Return the log scale at each (replicate, row, node), and each duration's times there.

    The last node is the stress in force. A node that a row has no use for repeats it.
    """
    paths: Any = predictors.paths
    end = np.where(rows.has_failed, rows.upper, rows.time)
    runs = [(rows.history == history).nonzero()[0] for history in np.unique(rows.history)]
    parts = [
        _of_path(
            paths.distinct[paths.which[rows.history[run[0]]]],
            rows.time[:, run],
            end[:, run],
            structure,
        )
        for run in runs
    ]
    size = max(nodes.offset.shape[-1] for nodes, _ in parts)
    curve = paths.distinct[0].curve
    weights = np.empty((*end.shape, size, len(paths.origin)))
    offset = np.empty((*end.shape, size, 1))
    stress = np.empty((*end.shape, size, len(curve.formula.columns) if curve else 0))
    durations = np.zeros((len(structure.durations), *end.shape, size))
    for run, (nodes, times) in zip(runs, parts, strict=True):
        is_used = (times != 0).any(axis=0)[..., None]
        first = size - times.shape[-1]
        sources = nodes.weights, nodes.offset[..., None], nodes.stress
        for target, source in zip((weights, offset, stress), sources, strict=True):
            target[:, run] = source[..., -1:, :]
            target[:, run, first:] = np.where(is_used, source, source[..., -1:, :])
        durations[:, :, run, first:] = times * np.where(nodes.on, 1.0, OFF)
    log_scale = LinearPredictor(weights, offset[..., 0], curve, stress)
    return log_scale.compose(paths.matrix, paths.origin), durations


def _of_path(path: Path, time: Floats, end: Floats, structure: Structure) -> tuple[Nodes, Floats]:
    """Join the nodes of the whole steps, of the part of a step at each bound, and of now."""
    places = [path.locate(age) for age in ((time, end) if structure.intervals else (time,))]
    met = [path.time * (p.cycles[..., None] + (path.step < p.step[..., None])) for p in places]
    needed = met[-1].any(axis=(0, 1))
    whole = Nodes._make(
        np.broadcast_to(a[needed], time.shape + a[needed].shape) for a in path.whole
    )
    parts = [path.part(place.step, place.since) for place in places]
    now = path.at(places[0].step[..., None], places[0].since[..., None])
    pieces = [whole, *(nodes for nodes, _ in parts), now]

    def joined(*times: Any) -> Floats:
        shaped = (np.broadcast_to(t, p.offset.shape) for t, p in zip(times, pieces, strict=True))
        return np.concatenate(list(shaped), axis=-1)

    none = [0.0] * len(parts)
    durations = [joined(met[0][..., needed], parts[0][1], *none)]
    if structure.intervals:
        # Within one moment the two parts would cancel, but for rounding.
        apart = (end > time)[..., None]
        window = (met[1] - met[0])[..., needed], -parts[0][1] * apart, parts[1][1] * apart
        durations.append(joined(*window, 0.0))
    shares = path.time[needed] / path.period
    durations.append(joined(shares, *none, 0.0) if path.mixed else joined(0.0, *none, 1.0))
    nodes = Nodes._make(np.concatenate(arrays, axis=2) for arrays in zip(*pieces, strict=True))
    return nodes, np.array(durations)
