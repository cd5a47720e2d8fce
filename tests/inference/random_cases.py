"""Small simulated tests, many of them awkward."""

import numpy as np
import pandas as pd
from inference.oracle import LAWS, SIGNED, Case, terms

import bayes_alt as alt

LIVES = list(LAWS)
# Each relation, with its stress at rank 1, 2, ... above use conditions.
RELATIONS = {
    "none": None,
    "geometric": (alt.GeometricProcess("s"), lambda k: k),
    "log-linear": (alt.LogLinear("s", use=19_990), lambda k: 19_990 + 5 * k),
    "power": (alt.InversePower("s", use=20), lambda k: 24 + 3 * k),
    "arrhenius": (alt.Arrhenius("s", use=40, unit="C"), lambda k: 65 + 20 * k),
    "eyring": (alt.Eyring("s", use=300, unit="K"), lambda k: 320 + 25 * k),
    "factor": (alt.AccelerationFactor("s"), lambda k: 1.0 * (k > 1)),
    "per level": (alt.PerLevel("s"), lambda k: k),
    "two stresses": (alt.Arrhenius("s", use=40, unit="C"), lambda k: 65 + 20 * k),
}
CENSORING = ("none", "time", "count", "random", "inspections", "rounded", "mixed", "one look")


def case_of(model, lower, upper, count=1, **stresses):
    """Make a case from its columns."""
    table = pd.DataFrame({"lower": lower, "upper": upper, "count": count, **stresses})
    return Case(model, table.astype(float))


def random_case(seed, life=None, relation=None, censoring=None, stepped=None):
    """Simulate a test. What is not given is drawn too."""
    rng = np.random.default_rng(seed)
    life = life or LIVES[rng.integers(len(LIVES))]
    relation = relation or rng.choice(list(RELATIONS))
    censoring = censoring or rng.choice(CENSORING)
    stepped = (rng.random() < 0.3 if stepped is None else stepped) and relation != "none"
    ranks = np.arange(1.0, rng.integers(2, 5) + 1)
    units = int(np.exp(rng.uniform(np.log(3), np.log(80))))
    table, relations, steps = pd.DataFrame(index=range(units)), [], {}
    if relation != "none":
        first, stress = RELATIONS[relation]
        relations.append(first)
        if stepped:
            steps["s"] = stress(ranks)
        else:
            table["s"] = stress(rng.choice(ranks, units))
    if relation == "two stresses":
        relations.append(alt.InversePower("v", use=1))
        table["v"] = rng.choice([2.0, 3.0], units)
    case = Case(alt.Model(life, *relations), table, tuple(ranks) if stepped else (0.0,), steps)

    extreme = rng.random() < 0.2 and life != alt.MarshallOlkinLomax()
    shape = np.exp(rng.uniform(*np.log([0.1, 60] if extreme else [0.5, 5])))
    width = 1 / shape if life.spread else 1.0
    truth = {"shape": shape, "sigma": 1 / shape, "tilt": np.exp(rng.normal(0, 1.5))}
    columns, log_scale = terms(case)
    log_unit = rng.uniform(-6, 12) * np.log(10)
    for name, column in columns.items():
        if name.startswith("scale"):
            log_scale = log_scale + column * (log_unit + rng.normal(0, width))
        elif name not in life.shapes:
            slope = (
                rng.uniform(0, 3) * min(width, 2) / (np.ptp(column) or 1) * np.sign(-column.sum())
            )
            truth[name] = slope if name in SIGNED else np.exp(slope)
            log_scale = log_scale + column * slope
    w = LAWS[life].rvs(size=units, random_state=rng)
    exposure = np.exp(w * width)
    if life == alt.MarshallOlkinLomax():
        exposure = np.expm1(np.log1p(truth["tilt"] * np.exp(w)) / shape)
    time = exposure * np.exp(log_scale[:, 0])
    if stepped:
        case.start = (0.0,)
        for step in range(1, len(ranks)):
            later = time[time > case.start[-1]]
            change = np.quantile(later, rng.uniform(0, 0.6)) if len(later) else case.start[-1] * 2
            change *= np.exp(rng.normal(0, 0.05 * width))
            change = max(change, case.start[-1] * (1 + 0.05 * width))
            factor = np.exp(log_scale[:, step] - log_scale[:, step - 1])
            time = np.where(time > change, change + (time - change) * factor, time)
            case.start += (change,)
    table["lower"], table["upper"] = _censor(time, censoring, width, rng)
    table["count"] = np.where(np.isinf(table["upper"]) & (rng.random() < 0.15), 200.0, 1.0)
    known = [name for name in columns if name in truth and rng.random() < 0.15]
    case.model = alt.Model(life, *relations, fixed={name: truth[name] for name in known})
    return case


def wider_case(seed):
    """Give a random test an interaction, a varying shape or late entry."""
    rng, kind = np.random.default_rng([seed, 1]), seed % 3
    if kind == 0:
        case = random_case(seed)
        lower = case.table["lower"].to_numpy()
        case.table["entry"] = lower * rng.random(len(lower)) ** 2 * (rng.random(len(lower)) < 0.7)
        return case
    life = rng.choice([each for each in LIVES if each.spread])
    relation = rng.choice(["power", "arrhenius", "two stresses"])
    case = random_case(seed, life, relation, stepped=None if kind == 1 else False)
    relations, fixed = case.model.relations, case.model.fixed
    if kind == 1:
        product = alt.Interaction(relations[0], relations[-1])
        case.model = alt.Model(life, *relations, product, fixed=fixed)
    else:
        case.model = alt.Model(life, *relations, shape_relations=relations[:1], fixed=fixed)
    return case


def _censor(time, censoring, width, rng):
    def grid(looks):
        looks = np.r_[0, np.sort(looks), np.inf]
        after = np.searchsorted(looks, time)
        return looks[after - 1], looks[after]

    def stop(end):
        return np.minimum(time, end), np.where(time <= end, time, np.inf)

    def around(size):
        return rng.choice(time, size) * np.exp(rng.normal(0, width / 2, size))

    match censoring:
        case "time":
            return stop(around(1))
        case "count":
            return stop(rng.choice(time))
        case "random":
            return stop(around(len(time)))
        case "inspections":
            return grid(around(rng.integers(1, 8)))
        case "rounded":
            tied = np.exp(np.ceil(np.log(time) / width) * width)
            return tied, tied
        case "one look":
            look = around(len(time))
            return np.where(time <= look, 0, look), np.where(time <= look, look, np.inf)
        case "mixed":
            kinds = np.array([(time, time), stop(around(len(time))), grid(around(4))])
            return kinds[rng.integers(3, size=len(time)), :, np.arange(len(time))].T
    return time, time
