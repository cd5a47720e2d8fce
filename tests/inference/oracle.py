"""A second likelihood, in SciPy, that shares no code with the package, and ways to maximise it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import bayes_alt as alt

BOLTZMANN = 8.617333262e-5
LAWS = {
    alt.Weibull(): stats.gumbel_l,
    alt.Exponential(): stats.gumbel_l,
    alt.Frechet(): stats.gumbel_r,
    alt.Lognormal(): stats.norm,
    alt.LogLogistic(): stats.logistic,
    alt.MarshallOlkinLomax(): stats.logistic,
}
SIGNED = ("slope", "exponent", "activation_energy", "interaction", "shape_slope", "sigma_slope")


@dataclass
class Case:
    """A model and a test. The table has lower, upper, count and the constant stresses."""

    model: alt.Model
    table: pd.DataFrame
    start: tuple = (0.0,)
    steps: dict = field(default_factory=dict)

    @property
    def data(self):
        profile = alt.Profile(self.start, self.steps) if self.steps else None
        return alt.LifeData(
            self.table, profile=profile, entry="entry" if "entry" in self.table else None
        )

    def stress(self, column):
        """Return a stress for each row and step."""
        values = self.steps[column] if column in self.steps else self.table[[column]]
        return np.broadcast_to(np.asarray(values, float), (len(self.table), len(self.start)))


def terms(case):
    """Return what multiplies each parameter (or its log) in the log scale, and the rest."""
    ones = np.ones((len(case.table), len(case.start)))
    columns, offset = {"scale": ones}, 0 * ones
    for relation in case.model.relations:
        if isinstance(relation, alt.Interaction):
            columns["interaction"] = covariate(case, relation.a) * covariate(case, relation.b)
            continue
        s, use = case.stress(relation.column), relation.use
        if isinstance(relation, alt.GeometricProcess):
            columns["ratio"] = -(s - use) / relation.step
        elif isinstance(relation, alt.LogLinear):
            columns["slope"] = s - use
        elif isinstance(relation, alt.InversePower):
            columns["exponent"] = np.log(use / s)
        elif isinstance(relation, alt.AccelerationFactor):
            columns["acceleration_factor"] = -1.0 * (s != use)
        elif isinstance(relation, alt.Arrhenius):
            shift = {"C": 273.15, "K": 0}[relation.unit]
            columns["activation_energy"] = (1 / (s + shift) - 1 / (use + shift)) / BOLTZMANN
            if isinstance(relation, alt.Eyring):
                offset = offset + np.log((use + shift) / (s + shift))
        else:
            del columns["scale"]
            columns |= {f"scale[{level:g}]": 1.0 * (s == level) for level in np.unique(s)}
    shapes = [*case.model.life.shapes]
    shapes += [f"{shapes[0]}_slope" for _ in case.model.shape_relations]
    return columns | dict.fromkeys(shapes, 0 * ones), offset


def covariate(case, relation):
    """Return the covariate of a relation that has one."""
    return [*terms(replace(case, model=alt.Model(alt.Exponential(), relation)))[0].values()][-1]


def unbounded(name, value):
    return value if name in SIGNED else np.log(value)


def standardized(life, log_u, shapes):
    """Return the point of the standard law, and the log of its slope in log exposure."""
    if life != alt.MarshallOlkinLomax():
        slope = np.exp(-shapes["sigma"] if "sigma" in shapes else shapes.get("shape", 0.0))
        return slope * log_u, np.log(slope)
    hazard = np.exp(shapes["shape"]) * np.logaddexp(0, log_u)
    log_cdf = np.log(-np.expm1(-hazard))
    return hazard + log_cdf - shapes["tilt"], shapes["shape"] + special.log_expit(log_u) - log_cdf


class Oracle:
    """The log-likelihood of a case, over vectors in which each positive parameter is its log."""

    def __init__(self, case):
        self.life, fixed = case.model.life, case.model.fixed
        columns, self.offset = terms(case)
        self.fixed = {name: unbounded(name, value) for name, value in fixed.items()}
        self.offset = self.offset + sum(columns[name] * v for name, v in self.fixed.items())
        self.lower, self.upper, self.count = case.table[["lower", "upper", "count"]].to_numpy().T
        self.start = np.array(case.start, float)
        self.failed = np.isfinite(self.upper)
        self.end = np.where(self.failed, self.upper, self.lower)
        self.reached = self.start < self.end[:, None]
        self.names = [
            name
            for name, column in columns.items()
            if name not in fixed
            and not (case.steps and "[" in name and not column[self.reached].any())
        ]
        self.design = np.zeros((*self.offset.shape, len(self.names)))
        for i, name in enumerate(self.names):
            self.design[..., i] = columns[name]
        self.is_shape = np.array(
            [n.removesuffix("_slope") in self.life.shapes for n in self.names], bool
        )
        self.shaping = [covariate(case, each)[:, 0] for each in case.model.shape_relations]
        self.entry = case.table.get("entry", 0 * case.table["lower"]).to_numpy()
        # The optimiser works in coordinates of like size, about a least-squares fit.
        cells = self.design[self.reached][:, ~self.is_shape]
        _, sizes, axes = np.linalg.svd(cells / np.sqrt(max(len(cells), 1)))
        sizes = np.pad(sizes, (0, len(axes) - len(sizes)))
        self.basis = np.eye(len(self.names))
        self.basis[: len(axes), : len(axes)] = axes / np.where(sizes > 1e-9, sizes, 1)[:, None]
        for x in self.shaping:
            self.basis[-1, -2:] = np.array([-x.mean(), 1]) / (x.std() or 1)
        with np.errstate(divide="ignore"):
            logs = (np.log(self.end)[:, None] - self.offset)[self.reached]
        self.centre = np.zeros(len(self.names))
        self.centre[~self.is_shape] = np.linalg.lstsq(cells, logs)[0]
        self.width = max(np.std(logs - cells @ self.centre[~self.is_shape]), 1e-3)

    def __call__(self, vectors):
        vectors = np.atleast_2d(vectors)
        values = self.fixed | dict(zip(self.names, vectors.T[:, :, None], strict=True))
        shapes = {name: values[name] for name in self.life.shapes}
        log_scale = np.einsum("rjp,vp->vrj", self.design, vectors) + self.offset
        law, exact = LAWS[self.life], self.lower == self.upper
        result = np.zeros(log_scale.shape[:2])

        def at(time, rows):
            spent = np.clip(time[rows, None] - self.start, 0, np.diff(self.start, append=np.inf))
            log_u = np.logaddexp.reduce(np.log(spent) - log_scale[:, rows], axis=2)
            own = shapes
            for x in self.shaping:
                own = {k: v + values[f"{k}_slope"] * x[rows] for k, v in shapes.items()}
            return log_u, *standardized(self.life, log_u, own)

        with np.errstate(all="ignore"):
            if exact.any():
                log_u, w, log_slope = at(self.lower, exact)
                now = log_scale[:, exact, self.reached[exact].sum(axis=1) - 1]
                result[:, exact] = law.logpdf(w) + log_slope - log_u - now
            if (running := ~self.failed & (self.lower > 0)).any():
                result[:, running] = _log_sf(law, at(self.lower, running)[1])
            if (rows := self.failed & ~exact).any():
                result[:, rows] = _log_between(
                    law, at(self.lower, rows)[1], at(self.upper, rows)[1]
                )
            if (late := self.entry > 0).any():
                result[:, late] -= _log_sf(law, at(self.entry, late)[1])
            total = result @ self.count
        return np.where(np.isfinite(total), total, -np.inf)

    def maximum(self, rng, starts=6):
        """Return the best vector that BFGS finds from random starts, and its log-likelihood."""
        size = len(self.names)
        moves = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        moves *= 1e-5 * np.where(self.is_shape, 1, min(self.width, 1))

        def cost(point):
            values = -self(self.centre + (point + moves) @ self.basis)
            if not np.isfinite(values).all() or np.abs(point[self.is_shape]).max(initial=0) > 16:
                return 1e100, np.zeros(size)
            return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * moves.max(axis=0))

        spread = np.array([self.life.spread.get(name, 0) for name in self.names])
        scatter = np.where(self.is_shape, np.where(spread, 0.5, 2.0), min(self.width, 1))
        ends = []
        for i in range(starts if size else 0):
            start = spread * np.log(self.width) + rng.normal(0, scatter * i / 2)
            with np.errstate(all="ignore"):
                ends.append(optimize.minimize(cost, start, jac=True, options={"gtol": 1e-7}))
        best = self.centre + min(ends, key=lambda end: end.fun).x @ self.basis if ends else moves[0]
        return best, self(best)[0]

    def information(self, vector, axes, step):
        """Return minus the Hessian along the rows of `axes`, by central differences."""
        a, b = step * axes[:, None], step * axes[None]
        corners = vector + np.array([a + b, a - b, b - a, -a - b])
        values = self(corners.reshape(-1, len(vector))).reshape(4, len(axes), -1)
        with np.errstate(invalid="ignore"):
            return (values[1] + values[2] - values[0] - values[3]) / (2 * step) ** 2

    def has_maximum(self):
        """Decide exactly whether a maximum exists, or return None if the case is beyond that.

        At constant stress, a log-location-scale likelihood is concave in the coefficients over
        the spread and in one over the spread. So it has a maximum unless it never falls along some
        ray, which a linear program can find, or is highest where the spread is infinite.
        """
        if len(self.start) > 1 or self.life == alt.MarshallOlkinLomax() or not self.names:
            return None
        if self.shaping or self.entry.any():
            return None
        design = (self.design[:, 0] @ self.basis.T)[:, ~self.is_shape]
        shift = self.design[:, 0] @ self.centre + self.offset[:, 0]
        free = int(self.is_shape.any())

        def change(time, rows):
            return np.c_[-design[rows], np.log(time[rows]) - shift[rows]][:, : len(self.names)]

        # Along such a ray, no lower bound rises on the standard law and no upper bound falls.
        rows = np.r_[change(self.lower, self.lower > 0), -change(self.upper, self.failed)]
        rows = np.r_[rows, -np.eye(len(self.names))[len(self.names) - free :]]
        if np.linalg.matrix_rank(rows, tol=1e-9) < len(self.names):
            return False
        ray = optimize.linprog(rows.sum(axis=0), rows, np.zeros(len(rows)), bounds=(-1, 1))
        if ray.fun < -1e-7:
            return False
        # Only a failure with two positive bounds rules out an infinite spread.
        return True if not free or (self.failed & (self.lower > 0)).any() else None


def _log_sf(law, w):
    # SciPy takes the log of this law's survival after it has underflowed.
    return np.where(w > 40, -w, law.logsf(w)) if law is stats.gumbel_r else law.logsf(w)


def _log_between(law, low, high):
    mirror = {stats.gumbel_l: stats.gumbel_r, stats.gumbel_r: stats.gumbel_l}.get(law, law)
    larger = np.where(low > 0, _log_sf(law, low), _log_sf(mirror, -high))
    smaller = np.where(low > 0, _log_sf(law, high), _log_sf(mirror, -low))
    return larger + np.log(-np.expm1(smaller - larger))
