"""Simulated tests, as clean tables and in the layouts that are easily misread."""

import string
from typing import NamedTuple

import numpy as np
import pandas as pd
from support import doubts

import bayes_alt as alt
from bayes_alt.data.life_data import records_of


def nonsense(rng):
    """Return a header that means nothing."""
    return "q" + "".join(rng.choice(list(string.ascii_lowercase), 5)) + "z"


def rounded(time, rng):
    """Round as labs do: to a tenth, to a whole hour, to ten hours, or to three digits."""
    rule = rng.integers(4)
    if rule == 3:
        return np.array([float(f"{t:.3g}") for t in time])
    step = (0.1, 1, 10)[rule]
    return np.round(np.ceil(time / step) * step, 1)


def units_on_test(rng, stop):
    """Return a row for each unit, with its `time`, `event` and `stress`."""
    levels = rng.integers(1, 5)
    sizes = np.full(levels, rng.integers(6, 40))
    if rng.random() < 0.3:
        sizes = rng.integers(5, 40, levels)
    level = np.repeat(np.arange(levels), sizes)
    scale = 3000 * 0.55**level
    life = rounded(scale * rng.weibull(rng.uniform(0.8, 4), len(level)), rng)
    if stop == "one end":
        end = np.full(len(life), float(f"{np.quantile(life, rng.uniform(0.4, 0.9)):.2g}"))
    elif stop == "own ends":
        end = np.array([float(f"{s:.2g}") for s in scale * rng.uniform(0.7, 1.3)])
    elif stop == "failures":
        share = rng.uniform(0.4, 0.9)
        ends = [np.quantile(life[level == i], share, method="lower") for i in range(levels)]
        end = np.array(ends)[level]
    elif stop == "random":
        end = rounded(scale * rng.uniform(0.2, 2.5, len(life)), rng)
    else:
        end = np.full(len(life), np.inf)
    time, event = np.minimum(life, end), (life <= end).astype(int)
    table = pd.DataFrame({"time": time, "event": event, "stress": 85 + 20 * level})
    order = rng.integers(3)
    return table.sort_values(["stress", "time"][order:]) if order < 2 else table


def side_columns(table, rng):
    """Add some of the columns that labs keep, under their usual headers or meaningless ones."""
    size, within = len(table), table.groupby("stress").cumcount().to_numpy() + 1
    others = {
        "Serial": rng.choice(10**6, size, replace=False),
        "No.": np.arange(size) + 1,
        "Specimen": within,
        "SN": [f"A{i:04}" for i in rng.permutation(size)],
        "Lot": rng.integers(1, 4, size),
        "Date code": rng.choice([2217, 2223, 2304], size),
        "Socket": np.arange(size) % 8 + 1,
        "Supplier": rng.choice(["North", "South"], size),
        "R0 (ohm)": rng.normal(100, 3, size).round(1),
        "Minutes": table["time"].to_numpy() * 60,
    }
    chosen = rng.choice(list(others), rng.integers(0, 5), replace=False)
    known = rng.random() < 0.5
    return table.assign(**{str(h) if known else nonsense(rng): others[h] for h in chosen})


def inspected(table, rng):
    """Return the rows with bounds from a schedule of readouts."""
    schedule = np.array([0, 168, 500, 1000, 1500, 2000])[: rng.integers(4, 7)]
    after = np.searchsorted(schedule, table["time"])
    lower, upper = schedule[after - 1], np.append(schedule, np.inf)[after]
    return pd.DataFrame({"lower": lower, "upper": upper, "stress": table["stress"].to_numpy()})


def readout_rows(table, rng):
    """Return a row for each readout, with the units that went into it and its new failures."""
    rows = inspected(table, rng)
    found = [
        (stress, time, (own["upper"] >= time).sum(), (own["upper"] == time).sum())
        for stress, own in rows.groupby("stress")
        for time in sorted({*rows["lower"], *rows["upper"]} - {0, np.inf})
    ]
    return pd.DataFrame(found, columns=["stress", "time", "tested", "failed"]).query("tested > 0")


def clean_table(rng):
    """Return a table that holds no trap, and the arguments that read it."""
    design = rng.choice(["units"] * 6 + ["grouped", "bounds", "readouts", "steps"])
    stop = rng.choice(["one end", "own ends", "failures", "random", "never"])
    table = units_on_test(rng, "never" if design in ("bounds", "readouts") else stop)
    if design == "grouped":
        return table.value_counts(sort=False).reset_index(), {}
    if design == "readouts":
        return readout_rows(table, rng), {
            "tested": "tested",
            "failed": "failed",
            "cumulative": False,
        }
    if design == "bounds":
        extra = side_columns(table, rng).drop(columns=["time", "event", "stress"])
        return inspected(table, rng).join(extra.reset_index(drop=True)), {}
    table = side_columns(table, rng)
    if design == "steps":
        profile = alt.Profile([0, 400, 1000], {"volts": [30, 36, 42]})
        volts = np.array([30, 36, 42])[np.searchsorted([400, 1000], table["time"])]
        return table.assign(volts=volts), {"profile": profile}
    return (table.drop(columns="event") if stop == "never" else table), {}


def alarms(table, arguments, stress="stress"):
    """Return the data, or None if they are refused, and the codes of what is said of them."""
    try:
        data = alt.LifeData(table, **arguments)
    except alt.DataError as error:
        return None, [error.code]
    modes = ["pooled-modes"] if records_of(data).mode_column else []
    return data, [message.code for message in doubts(data, stress)] + modes


class Trap(NamedTuple):
    """A table, the arguments that a user would give at first, and what it truly holds."""

    table: pd.DataFrame
    arguments: dict
    units: int
    failures: int
    must_warn: bool = False


def _stopped(rng):
    """Return a test stopped by time, with three failures, and five survivors at a level."""
    while True:
        table = units_on_test(rng, rng.choice(["one end", "own ends"]))
        survivors = (1 - table["event"]).groupby(table["stress"]).sum()
        if survivors.max() >= 5 and table["event"].sum() >= 3:
            return table


def _trap(table, written, **arguments):
    return Trap(written, arguments, len(table), table["event"].sum())


def unmarked(rng):
    table = _stopped(rng)
    return _trap(table, table.drop(columns="event"))


def reversed_flag(rng):
    table = _stopped(rng)
    return _trap(table, table, censored="event")


def unnamed_status(rng):
    table = _stopped(rng)
    labels = [(0, 1), (1, 0), ("x", None), (None, "*"), (2, 1), (nonsense(rng), nonsense(rng))]
    cells = np.array(labels[rng.integers(len(labels))], dtype=object)[table["event"]]
    return _trap(table, table.drop(columns="event").assign(status=cells))


def unnamed_count(rng):
    table = _stopped(rng)
    step = float(f"{table['time'].max() / rng.integers(8, 30):.1g}")
    table["time"] = np.minimum(np.ceil(table["time"] / step) * step, table["time"].max())
    ends = table.groupby("stress")["time"].transform("max")
    table["time"] = table["time"].where(table["event"] == 1, ends)
    written = table.value_counts(sort=False).reset_index(name="k")
    return _trap(table, written.sort_values(["stress", "time"]))


def spells(rng):
    table = units_on_test(rng, "one end")
    rows = []
    for unit, (time, event) in enumerate(table[["time", "event"]].to_numpy(), start=1):
        cuts = np.unique(np.floor(rng.uniform(0, time, rng.integers(0, 3) + (unit < 4))))
        ends = [*cuts[cuts > 0], time]
        for step, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
            rows.append((unit, start, end, int(event and end == time), 10 + 4 * step))
    written = pd.DataFrame(rows, columns=["who", "since", "time", "event", "stress"])
    if table["event"].sum() > 20 and rng.random() < 0.5:
        written = written.drop(columns="since")
    return _trap(table, written, event="event")


def readings(rng):
    units, times = rng.integers(3, 12), np.array([200, 500, 1000, 2000, 4000])[: rng.integers(3, 6)]
    unit, time = np.arange(units).repeat(len(times)), np.tile(times, units)
    drift = rng.lognormal(0, 0.3, units)[unit] * np.sqrt(time) + rng.normal(0, 1, len(time))
    written = {"who": unit + 1, "time": time, "stress": 85 + 40 * (unit % 2), "y": drift.round(2)}
    return Trap(pd.DataFrame(written), {}, units, 0)


def unnamed_readouts(rng):
    table = units_on_test(rng, "never")
    while len(written := readout_rows(table, rng)) < 3:
        table = units_on_test(rng, "never")
    return Trap(written, {}, len(table), written["failed"].sum())


def one_shot(rng):
    age, size = 2.0 * np.arange(1, rng.integers(6, 10)), rng.choice([20, 40, 50])
    failed = rng.binomial(size, -np.expm1(-((age / (1.2 * age[-1])) ** 1.7)))
    written = pd.DataFrame({"time": age, "a": size, "b": failed, "stress": 85})
    return Trap(written, {}, size * len(age), failed.sum())


def within_steps(rng):
    total = rounded(200 * rng.weibull(1.5, rng.integers(15, 40)), rng)
    starts, step = np.array([0, 50, 150]), np.searchsorted([50, 150], total)
    written = pd.DataFrame({"time": total - starts[step], "event": 1, "v": 30 + 6 * step})
    arguments = {"event": "event", "profile": alt.Profile(starts, {"volts": [30, 36, 42]})}
    return Trap(written, arguments, len(total), len(total), must_warn=True)


def modes(rng):
    table = _stopped(rng)
    labels = np.array([nonsense(rng), nonsense(rng)])[table["event"].cumsum() % 2]
    written = table.assign(why=np.where(table["event"], labels, rng.choice(["", "-", "none"])))
    return _trap(table, written, event="event")._replace(must_warn=True)


TRAPS = (
    unmarked,
    reversed_flag,
    unnamed_status,
    unnamed_count,
    spells,
    readings,
    unnamed_readouts,
    one_shot,
    within_steps,
    modes,
)


def is_noticed(make, rng):
    """Write a trap under meaningless headers. Is it read rightly, warned about or refused?"""
    trap = make(rng)
    named = {"time": "time"} | trap.arguments
    if "event" in trap.table and "censored" not in named:
        named["event"] = "event"
    headers = {header: nonsense(rng) for header in trap.table}
    table = trap.table[rng.permutation(trap.table.columns)].rename(columns=headers)
    arguments = {k: headers[v] if isinstance(v, str) else v for k, v in named.items()}
    data, said = alarms(table, arguments, headers.get("stress", "volts"))
    is_right = data is not None and (data.units, data.failures) == (trap.units, trap.failures)
    return bool(said) or (is_right and not trap.must_warn)
