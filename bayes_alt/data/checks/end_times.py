"""Judge which units were read as failed, by where they lie in time.

Failures scatter, and survivors leave together when the test ends.
"""

from collections.abc import Iterator

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.checks.evidence import UNLIKELY, Reading, latest_in_groups, resolution
from bayes_alt.data.columns import show
from bayes_alt.data.doubts import ADD_STATUS, Doubt
from bayes_alt.errors import Message, join_words

# So many of the next times below the largest show how far apart times lie there.
NEIGHBOURS = 6
MAX_GROUPS = 100


def judge_ties(reading: Reading) -> Iterator[Doubt]:
    """Doubt exact failures that are tied at the largest time, overall or at their condition."""
    if reading.thinned is not reading and not _tied(reading.thinned).any():
        return
    tied = _tied(reading)
    if not tied.any():
        return
    lower, upper, units = reading.outcomes
    ends = np.unique(upper[tied])
    header = reading.roles.get("time") or reading.roles["upper"]
    remedy = ADD_STATUS
    if len(ends) <= 8 and _only_at_ends(reading, np.isin(upper, ends) & (lower == upper)):
        plain = [int(end) if end.is_integer() else end for end in ends.tolist()]
        argument = {"censored_at": plain if len(plain) > 1 else plain[0]}
        remedy = Message("If they are, read the data with ", argument, ".")
    message = Message(
        f"{units[tied].sum():,.0f} units were read as failures, but they are tied at the largest "
        f"time of their test, where {header!r} is {join_words(map(show, ends))}. They may be "
        "run-outs: survivors that were still running when the test stopped. ",
        remedy,
        " If they were found failed at a last inspection, give their bounds as 'lower' and "
        "'upper'.",
        code="tied-at-end",
    )
    yield Doubt((), message)


def _tied(reading: Reading) -> Bools:
    return np.any([_unlikely_ties(reading, groups) for groups in reading.groupings()], axis=0)


def _only_at_ends(reading: Reading, rows: Bools) -> bool:
    """Tell whether each of these rows is among the last of its group, under some grouping."""
    time = reading.outcomes.last_seen
    is_last = [time == latest_in_groups(time, groups) for groups in reading.groupings()]
    return bool(np.any(is_last, axis=0)[rows].all())


def _unlikely_ties(reading: Reading, groups: Ints) -> Bools:
    """Mark the failures at their group's last time, if chance would hardly put so many there."""
    lower, upper, units = reading.outcomes
    time = reading.outcomes.last_seen
    last = (time == latest_in_groups(time, groups)) & (units > 0)
    size = groups.max() + 1
    at_end = np.bincount(groups[last], units[last], size)
    others = np.bincount(groups[last], (lower != upper)[last], size)
    suspects = np.flatnonzero((at_end > 1) & (others == 0))
    tied = np.zeros(len(time), dtype=bool)
    for suspect in suspects[:MAX_GROUPS]:
        own = groups == suspect
        end = time[own & last][0]
        earlier = (lower == upper) & (units > 0) & ~last
        # A group with no failures of its own is judged by how the others' are rounded.
        rows = earlier & own if (earlier & own).any() else earlier
        if _chance_of_ties(at_end[suspect], end, time[rows], units[rows]) < UNLIKELY / size:
            tied |= own & last
    return tied


def _chance_of_ties(tied: float, end: float, times: Floats, units: Floats) -> float:
    """Estimate the chance that so many failures share the time `end`, from the times below it."""
    distinct, position = np.unique(times, return_inverse=True)
    nearest = distinct[-NEIGHBOURS:]
    if not len(nearest):
        return 0.5 ** (tied - 1)
    by_ties = 1 - len(nearest) / np.bincount(position, units)[-NEIGHBOURS:].sum()
    step = resolution(np.append(nearest[-4:], end))
    spread = np.abs(np.append(nearest[1:], end) - nearest[0]).mean()
    by_rounding = -np.expm1(-step / spread) if spread else 1.0
    # A test is planned to stop at a round time, and a failure seldom comes at one.
    round_step = resolution(np.array([end, 10 ** np.floor(np.log10(end or 1.0)) / 10]))
    by_roundness = np.clip(step / round_step, 0.03, 3.0)
    if tied == 2 and by_roundness >= 1:
        return 1.0  # Recording two units at one visit is commoner than a single run-out.
    return float(max(by_ties, by_rounding) ** (tied - 1) * by_roundness)


def judge_direction(reading: Reading, role: str, *, named: bool) -> Iterator[Doubt]:
    """Doubt a flag whose failures sit at the end times, while its survivors are scattered."""
    if not _is_reversed(reading.thinned) or not _is_reversed(reading):
        return
    units = reading.outcomes.units
    failed = reading.outcomes.failed
    header = reading.roles[role]
    opposite = "censored" if role == "event" else "event"
    message = Message(
        f"{header!r} may have been read the wrong way round. Its {units[failed].sum():,.0f} "
        "failures all sit at the times when their tests ended, while its "
        f"{units[~failed].sum():,.0f} survivors are scattered before them. If the flag is "
        "reversed, read the data with ",
        ({role: None} if named else {}) | {opposite: header},
        ".",
        code="reversed-status",
    )
    yield Doubt((), message)


def _is_reversed(reading: Reading) -> bool:
    lower, upper, units = reading.outcomes
    failed = reading.outcomes.failed & (units > 0)
    running = ~reading.outcomes.failed & (units > 0)
    if not failed.any() or not running.any() or (lower < upper)[failed].any():
        return False
    if any(_fail_at_ends(reading, groups, failed) for groups in reading.groupings()):
        return True
    return _only_failures_tie(lower[failed], lower[running], units[failed])


def _fail_at_ends(reading: Reading, groups: Ints, failed: Bools) -> bool:
    time = reading.outcomes.last_seen
    units = reading.outcomes.units
    last = time == latest_in_groups(time, groups)
    if not last[failed].all() or len(np.unique(time[~last])) < 2:
        return False
    failures = np.bincount(groups, units * failed)
    if failures.max() > 1:
        return True
    # One failure may be its group's last by chance, but hardly in several groups.
    sizes = np.bincount(groups, units)[failures > 0]
    return len(sizes) > 1 and bool(np.log(sizes).sum() > -np.log(10 * UNLIKELY))


def _only_failures_tie(failures: Floats, survivors: Floats, units: Floats) -> bool:
    """Tell the same from ties alone, for a table with no column that gives the groups."""
    if survivors.max() > failures.max():
        return False
    scattered = len(np.unique(survivors)) >= max(5, 0.8 * len(survivors))
    ends = np.unique(failures)
    return scattered and len(ends) <= 8 and bool(units.sum() >= 3 * len(ends))
