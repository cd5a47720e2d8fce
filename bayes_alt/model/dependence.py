"""Notice a stress that the data make a function of others, as a hand-built product is."""

from functools import lru_cache
from itertools import combinations, product

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import group
from bayes_alt.model.interfaces.design import Design

# A computed column may have been rounded by this share of its range.
ROUNDING = 1e-4
MAX_CONDITIONS = 500


@lru_cache(maxsize=16)
def sources_of(design: Design, name: str) -> tuple[str, ...]:
    """Return the one or two numeric stresses that determine this one, or none.

    In a small design any column is some function of the others. So the function must be a simple
    one that fits with room to spare, or be shown by repeated levels.
    """
    relations = {r.column: r for r in design.relations if not r.categorical and r.use is not None}
    if name not in relations:
        return ()
    stress = {c: design.tested.stress[c].ravel()[: 20 * MAX_CONDITIONS] for c in relations}
    _, distinct = group(list(stress.values()), len(stress[name]))
    points = {
        c: np.append(stress[c][distinct[:MAX_CONDITIONS]], r.use) for c, r in relations.items()
    }
    target = points.pop(name)
    others = [c for c in relations if c != name]
    if not np.ptp(target[:-1]):
        return ()
    with np.errstate(all="ignore"):
        forms = {c: [v, np.log(v), np.sqrt(v), relations[c].to_axis(v)] for c, v in points.items()}
    for column in others:
        levels = len(np.unique(points[column][:-1]))
        paired = len(group([points[column][:-1], target[:-1]], len(target) - 1)[1])
        designs = (np.vander(x, 3) for x in map(_standardized, forms[column]))
        if paired == levels and (
            4 <= levels < len(target) - 1 or any(_fits(d, target) for d in designs)
        ):
            return (column,)
    for pair in combinations(others, 2):
        for a, b in product(*(map(_standardized, forms[column]) for column in pair)):
            if _fits(np.column_stack([np.ones(len(a)), a, b, a * b]), target):
                return pair
    return ()


def _standardized(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return (values - values[0]) / np.ptp(values[:-1])


def _fits(matrix: Floats, target: Floats) -> bool:
    """Say whether the columns give the target, with the use values in the last row or without."""
    for rows in (slice(None), slice(-1)):
        x, y = matrix[rows], target[rows]
        if np.isfinite(x).all() and len(np.unique(x, axis=0)) > x.shape[1]:
            residual = y - x @ np.linalg.lstsq(x, y)[0]
            if np.abs(residual).max() < ROUNDING * np.ptp(y):
                return True
    return False
