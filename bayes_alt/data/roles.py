"""Decide from the arguments and the default names which column has which role, and say why."""

import pandas as pd

from bayes_alt.data import columns, vocabulary
from bayes_alt.data.arguments import DEFAULT_ROLES, Arguments
from bayes_alt.data.doubts import either_way, remaining
from bayes_alt.data.records import Records
from bayes_alt.data.time_units import unit_in_header
from bayes_alt.data.vocabulary import REVERSED_HEADER, words
from bayes_alt.data.wide import wide_layout
from bayes_alt.errors import NAME_ONLY, DataError, Message, Placeholder, choices

NAME_TIMES = Message(
    "Name your columns with ",
    {"time": NAME_ONLY},
    ", or with ",
    {"lower": NAME_ONLY},
    " and ",
    {"upper": NAME_ONLY},
    ".",
)
# Why a column has its role, if it was not named and does not have that role's name.
_GUESSES = {
    "time": "It is the only column.",
    "event": "Its cells, or its header, say which units failed.",
    "censored": "Its header says that it marks the units that did not fail.",
    "count": "Its header and its values are those of the sizes of groups.",
    "profile": "It gives the key of each row's profile.",
}


def find_roles(table: pd.DataFrame, arguments: Arguments) -> dict[str, str]:
    """Return the header for each role, refusing a table that could be read in two ways."""
    roles = _named_roles(table, arguments)
    if roles.keys() & {"tested", "failed"}:
        _check_readouts(roles)
    for role in _open_roles(roles, arguments):
        header = columns.find(role, [h for h in table.columns if h not in roles.values()])
        if header is None:
            continue
        if role in REVERSED_HEADER and REVERSED_HEADER[role].search(words(header)):
            raise unclear_status(header)
        roles[role] = header
    if not roles and len(table.columns) == 1 and _may_be_times(table.columns[0]):
        roles["time"] = table.columns[0]
    _check_combination(table, roles)
    return roles


def status_role(roles: dict[str, str]) -> str | None:
    """Return ``"event"`` or ``"censored"``, whichever has a column."""
    return next((role for role in ("event", "censored") if role in roles), None)


def reasons_for(
    headers: list[str], records: Records, arguments: Arguments
) -> dict[str, tuple[str, str]]:
    """Return each column's role and the reason for it, in the table's order."""
    reasons = dict.fromkeys(headers, ("unused", "It has no role, and may serve as a stress."))
    for header in headers if records.profiles else ():
        if columns.find(header, records.profiles[0].stress) and "id" in records.roles:
            reasons[header] = ("stress", "It changes between the spells of a unit.")
        elif columns.find(header, records.profiles[0].stress):
            reasons[header] = ("unused", "The profile gives this stress.")
    for role, header in records.roles.items():
        if role in arguments.headers:
            reason = "It was named."
        elif role in DEFAULT_ROLES and columns.find(role, [header]):
            reason = "It has that role's name."
        else:
            reason = _GUESSES[role]
        if role in ("time", "lower", "upper") and records.time_unit:
            reason += f" The unit is {records.time_unit}."
        reasons[header] = (role, reason)
    reasons |= records.reasons
    for doubt in remaining(records.doubts):
        for header in doubt.columns:
            role, reason = reasons.get(header, ("unused", ""))
            reasons[header] = (role, f"{reason} It is in doubt ({doubt.code}).")
    return {header: reasons[header] for header in headers}


def _open_roles(named: dict[str, str], arguments: Arguments) -> list[str]:
    """Return the roles that a column may take by its name. What the user names outranks that."""
    overruled = set()
    if status_role(named) or arguments.event is False:
        overruled |= {"event", "censored"}
    if "time" in named or "id" in named:
        overruled |= {"lower", "upper"}
    if named.keys() & {"lower", "upper"}:
        overruled |= {"time"}
    if "failed" in named:
        overruled |= set(DEFAULT_ROLES) - {"time"}
    return [r for r in DEFAULT_ROLES if getattr(arguments, r) is None and r not in overruled]


def _may_be_times(header: str) -> bool:
    other_things = vocabulary.MEASURED_HEADER, vocabulary.COUNT_HEADER, vocabulary.LABEL_HEADER
    name = words(header)
    return bool(unit_in_header(header)) or not any(p.search(name) for p in other_things)


def unclear_status(header: str) -> DataError:
    """Ask which way a column of ones and zeros points."""
    start = f"The column {header!r} looks like a status, but 1 may mean failed or running. Pass "
    return DataError(Message(start, either_way(header)), code="unclear-status")


def _named_roles(table: pd.DataFrame, arguments: Arguments) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, name in arguments.headers.items():
        header = columns.find(name, table.columns)
        if header is None:
            problem = f" names no column of the table. {choices(name, table.columns)}"
            raise DataError(
                Message({role: Placeholder(repr(name), repr(name))}, problem), code="missing-column"
            )
        for other in (other for other in roles if roles[other] == header):
            both = {other: NAME_ONLY}, " and ", {role: NAME_ONLY}
            raise DataError(
                Message(*both, f" both name {header!r}. Give each its own column."),
                code="conflicting-arguments",
            )
        roles[role] = header
    return roles


def _check_readouts(roles: dict[str, str]) -> None:
    both = Message({"tested": NAME_ONLY}, " and ", {"failed": NAME_ONLY})
    if not roles.keys() >= {"tested", "failed"}:
        raise DataError(
            Message("A table of readouts needs both ", both, ". Name the other too."),
            code="conflicting-arguments",
        )
    for role in roles.keys() - {"time", "tested", "failed", "entry"}:
        raise DataError(
            Message(
                *("With ", both, ", each row is a readout at ", {"time": NAME_ONLY}),
                *(". Leave out ", {role: NAME_ONLY}, "."),
            ),
            code="conflicting-arguments",
        )


def _check_combination(table: pd.DataFrame, roles: dict[str, str]) -> None:
    bounds = {"lower", "upper"} & roles.keys()
    if "time" in roles and bounds:
        problem = "The table has both a time column and lower or upper bounds. "
        raise DataError(Message(problem, NAME_TIMES), code="ambiguous-column")
    if "time" not in roles and len(bounds) < 2:
        raise wide_layout(list(table.columns), table.head(200).to_numpy().tolist()) or DataError(
            Message(
                "The table needs a 'time' column, or both 'lower' and 'upper'. ",
                *(NAME_TIMES, f" {choices('time', table.columns)}"),
            ),
            code="missing-column",
        )
    if roles.keys() >= {"event", "censored"}:
        raise DataError(
            Message(
                "The table has both an event and a censored column. Name just one, with ",
                *({"event": roles["event"]}, " or ", {"censored": roles["censored"]}, "."),
            ),
            code="ambiguous-column",
        )
