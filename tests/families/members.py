"""One model of each family, with its survival written again in SciPy. A new one adds an entry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import stats

import bayes_alt as alt

P = alt.Parameter
POWER = alt.InversePower("V", use=10)
LEVELS = {"V": [15, 20, 30, 45]}
END = 900


class Member(NamedTuple):
    model: object
    truth: dict
    survival: Callable
    """Maps times, volts and the parameters to the survival of a new unit."""
    stress: dict = LEVELS
    log_likelihood: Callable | None = None
    """Maps a table and the parameters to the likelihood, if survival alone does not give it."""


def weibull(volts, scale, exponent, shape):
    return stats.weibull_min(shape, scale=scale * (10 / volts) ** exponent)


def row_terms(survival, table):
    """Return the log-likelihood of one unit on each row. The density is by central differences."""
    if "time" in table:
        time = table["time"].to_numpy()
        density = (survival(time * (1 - 1e-5)) - survival(time * (1 + 1e-5))) / (2e-5 * time)
        terms = np.where(table["event"], density, survival(time))
    else:
        lower, upper = table["lower"].to_numpy(), table["upper"].to_numpy()
        terms = survival(lower) - np.where(upper < np.inf, survival(np.minimum(upper, END)), 0.0)
    with np.errstate(divide="ignore"):
        return np.log(terms / (survival(table["entry"].to_numpy()) if "entry" in table else 1.0))


def log_likelihood(member, table, params):
    if member.log_likelihood:
        return member.log_likelihood(table, params)
    volts = table["V"].to_numpy()
    return row_terms(lambda time: member.survival(time, volts, params), table) @ table["count"]


def mode_lives(volts, params):
    names = "scale", "exponent", "shape"
    return {mode: weibull(volts, *(params[f"{mode}.{name}"] for name in names)) for mode in "ab"}


def of_modes(table, params):
    total = 0.0
    for mode, life in mode_lives(table["V"].to_numpy(), params).items():
        is_own = table["mode"].fillna("").str.contains(mode).to_numpy()
        if "time" in table:
            rows = table.assign(event=is_own)
        else:
            end = np.where(table["upper"] < np.inf, table["upper"], table["lower"])
            lower = np.where(is_own, table["lower"], end)
            rows = table.assign(lower=lower, upper=np.where(is_own, end, np.inf))
        total += row_terms(life.sf, rows) @ table["count"]
    return total


Z = np.linspace(-8, 8, 801)[:, None]
WEIGHTS = stats.norm.pdf(Z[:, 0]) * (Z[1, 0] - Z[0, 0])


def batch_lives(volts, params):
    scale = params["scale"] * np.exp(params["batch_sd"] * Z)
    return weibull(volts, scale, params["exponent"], params["shape"])


def of_batches(table, params):
    total = 0.0
    for _, rows in table.groupby("lot"):
        with np.errstate(invalid="ignore"):
            terms = row_terms(batch_lives(rows["V"].to_numpy(), params).sf, rows)
        total += np.log(WEIGHTS @ np.nan_to_num(np.exp(terms @ rows["count"].to_numpy())))
    return total


def weak_units(time, stress, params):
    scale = params["scale"] * (10 / stress["V"]) ** params["exponent"]
    return pt.log1p(params["fraction"] * pt.expm1(-((time / scale) ** params["shape"])))


def bent(stress, params):
    return -params["slope"] * (stress["V"] / 10) ** params["power"]


BENT = alt.CustomRelation(bent, {"slope": P(2, lower=0), "power": P(1)}, {"V": 10})
PLAIN = {"scale": 3000, "exponent": 2, "shape": 2}
MEMBERS = {
    "regression": Member(
        alt.Model(alt.Weibull(), POWER),
        PLAIN,
        lambda time, volts, params: weibull(volts, **params).sf(time),
    ),
    "modes": Member(
        alt.CompetingModes("mode", dict.fromkeys("ab", alt.Model(alt.Weibull(), POWER))),
        {f"a.{k}": v for k, v in PLAIN.items()}
        | {"b.scale": 2500, "b.exponent": 1.5, "b.shape": 1},
        lambda time, volts, params: np.prod(
            [life.sf(time) for life in mode_lives(volts, params).values()], axis=0
        ),
        log_likelihood=of_modes,
    ),
    "batches": Member(
        alt.Model(alt.Weibull(), POWER, alt.BatchEffect("lot")),
        PLAIN | {"batch_sd": 0.4},
        lambda time, volts, params: WEIGHTS @ batch_lives(volts, params).sf(time),
        {"V": [15, 40] * 8, "lot": np.repeat(np.arange(8), 2).tolist()},
        of_batches,
    ),
    "custom model": Member(
        alt.CustomModel(
            weak_units,
            {
                "scale": P(1000, lower=0),
                "exponent": P(1),
                "shape": P(1, lower=0),
                "fraction": P(0.5, lower=0, upper=1),
            },
            {"V": 10},
        ),
        PLAIN | {"fraction": 0.7},
        lambda time, volts, params: (
            1 - params["fraction"] * weibull(volts, *map(params.get, PLAIN)).cdf(time)
        ),
    ),
    "custom relation": Member(
        alt.Model(alt.Lognormal(), BENT),
        {"scale": 1500, "slope": 0.4, "power": 1.5, "sigma": 0.3},
        lambda time, volts, params: stats.lognorm.sf(
            time,
            params["sigma"],
            scale=params["scale"] * np.exp(params["slope"] * (1 - (volts / 10) ** params["power"])),
        ),
    ),
}
