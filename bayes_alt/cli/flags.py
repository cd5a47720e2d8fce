"""The command's flags and its help."""

import argparse
from typing import Any, NoReturn

from bayes_alt import _options
from bayes_alt._options import (
    DATASETS,
    DEFAULT_PRIORS,
    DISTRIBUTIONS,
    INTERVALS,
    METHODS,
    RELATIONS,
)
from bayes_alt._version import __version__
from bayes_alt.errors import ModelError

EXAMPLES = """\
examples:
  B10 life at 130 C, by maximum likelihood:
    bayes-alt fit --dataset motorettes --relation arrhenius temp_C use=130 unit=C

  Two stresses, with profile-likelihood intervals, for another program to read:
    bayes-alt fit --dataset glass_capacitors --life lognormal \\
      --relation arrhenius temp_C use=150 unit=C \\
      --relation inverse-power voltage_V use=150 \\
      --reliability 1000 2000 --interval profile --json

  Both methods, with a prior range and a report:
    bayes-alt fit --dataset motorettes --relation arrhenius temp_C use=130 unit=C \\
      --method both --prior activation_energy=0.6:1.1 --report motorettes.html

  For a file of your own, put its path in place of --dataset NAME.
"""


class UsageError(ModelError):
    """The command line cannot be followed."""

    def __init__(self, message: str) -> None:
        super().__init__(message, code="usage")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            **options, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See 'bayes-alt fit --help'.")


def parser() -> argparse.ArgumentParser:
    """Build the parser, which raises `UsageError` in place of exiting."""
    top = _Parser(prog="bayes-alt", description="Accelerated life testing.", epilog=EXAMPLES)
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    fit = top.add_subparsers(metavar="COMMAND", required=True).add_parser(
        "fit",
        prog="bayes-alt fit",
        usage="%(prog)s (FILE | --dataset NAME) [options]",
        help="fit a model to the results of a life test",
        description="Fit a life distribution and its relations to stress to a life test.",
        epilog=EXAMPLES,
    )
    fit.add_argument("file", nargs="?", metavar="FILE", help="a CSV, TSV or xlsx file")
    fit.add_argument(
        "--dataset",
        choices=DATASETS,
        metavar="NAME",
        help="bundled data in place of FILE: %(choices)s",
    )
    _model(fit.add_argument_group("model"))
    _questions(fit.add_argument_group("questions"))
    _output(fit.add_argument_group("output"))
    _reading(
        fit.add_argument_group(
            "reading FILE (up to --count, a column's default name is its flag's)"
        )
    )
    _sampling(fit.add_argument_group("NUTS"))
    return top


def spelled(name: str) -> str:
    """Write a class's name as the command line does: ``InversePower`` is ``inverse-power``."""
    return "".join(f"-{c.lower()}" if c.isupper() else c for c in name).lstrip("-")


def _model(group: Any) -> None:
    group.add_argument(
        "--life",
        default="weibull",
        metavar="NAME",
        help=f"{', '.join(map(spelled, DISTRIBUTIONS))} (default: %(default)s)",
    )
    group.add_argument(
        "--relation",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME COLUMN", "KEY=VALUE"),
        help=f"{', '.join(map(spelled, RELATIONS))}; then the stress column, use=VALUE, and "
        "unit=C, K or F for a temperature. Repeat it for each stress",
    )
    group.add_argument(
        "--interaction",
        nargs=2,
        action="append",
        default=[],
        metavar="COLUMN",
        help="the product of the relations of two columns; one column twice gives curvature",
    )
    _several(
        group, "--shape-by", "COLUMN", "let the shape follow this column's relation, or its levels"
    )
    group.add_argument(
        "--modes",
        nargs="+",
        metavar=("COLUMN MODE[=LIFE]", "MODE[=LIFE]"),
        help="competing failure modes, each with the model above or a life of its own. In --fixed "
        "and --prior, MODE.NAME is for one mode",
    )
    group.add_argument(
        "--compare",
        nargs="*",
        metavar="LIFE",
        help="also rank these life distributions, or all, by maximum likelihood",
    )
    _several(group, "--fixed", "NAME=VALUE", "a parameter's known value")
    _several(group, "--prior", "NAME=LOW:HIGH", "for NUTS, a range that you are 99%% sure of")
    group.add_argument(
        "--method",
        choices=(*METHODS, "both"),
        default="mle",
        help="maximum likelihood, the posterior, exact limits from zero failures up (with all but "
        "scale fixed), or both of the first two (default: %(default)s)",
    )


def _questions(group: Any) -> None:
    _several(group, "--quantile", "P", "the age by which this share fails (default: 0.1)", float)
    _several(group, "--reliability", "T", "the chance of surviving to this age", float)
    _several(group, "--at", "COLUMN=VALUE", "ask at this stress (default: use conditions)")
    group.add_argument(
        "--at-profile",
        metavar="PATH",
        help="ask along a profile: a file with stress columns, and 'start' or 'share'",
    )
    group.add_argument("--at-period", type=float, metavar="T", help="it repeats after this time")
    group.add_argument("--at-ramp", action="store_true", help="it has straight lines, not steps")
    _several(
        group,
        "--interval",
        "KIND",
        "%(choices)s (default: log-wald, and eti for NUTS)",
        str,
        INTERVALS,
    )
    group.add_argument(
        "--ci-prob", type=float, default=0.95, metavar="P", help="the level (default: %(default)s)"
    )
    group.add_argument(
        "--side",
        choices=("both", "lower", "upper"),
        default="both",
        help="where intervals have a limit (default: %(default)s)",
    )


def _output(group: Any) -> None:
    group.add_argument("--json", action="store_true", help="print JSON in place of tables")
    group.add_argument(
        "--time-unit", metavar="WORD", help="the data's unit of time, for the report"
    )
    group.add_argument("--report", metavar="PATH", help="write a self-contained HTML report")
    group.add_argument(
        "--save",
        metavar="PATH",
        help="save the fit as netCDF; with --method both, fit.nc gives fit.mle.nc and fit.nuts.nc",
    )


def _reading(group: Any) -> None:
    status = group.add_mutually_exclusive_group()
    count = group.add_mutually_exclusive_group()
    group.add_argument("--time", metavar="COLUMN", help="the time of failure, or last seen running")
    status.add_argument(
        "--event", metavar="COLUMN", help="1/0, a status in words, or failure modes"
    )
    status.add_argument("--censored", metavar="COLUMN", help="1 for a survivor, 0 for a failure")
    status.add_argument(
        "--no-event", dest="event", action="store_const", const=False, help="every row is a failure"
    )
    group.add_argument("--lower", metavar="COLUMN", help="the unit failed after this time...")
    group.add_argument("--upper", metavar="COLUMN", help="...and by this one; empty for a survivor")
    count.add_argument("--count", metavar="COLUMN", help="the number of units in the row")
    count.add_argument(
        "--no-count", dest="count", action="store_const", const=False, help="each row is one unit"
    )
    group.add_argument(
        "--tested",
        metavar="COLUMN",
        help="for readouts: the group's size, or the units on test; or one number",
    )
    group.add_argument("--failed", metavar="COLUMN", help="for readouts: the units that failed")
    group.add_argument(
        "--one-shot",
        action=argparse.BooleanOptionalAction,
        help="whether each readout is of a separate group, inspected once",
    )
    group.add_argument("--id", metavar="COLUMN", help="the unit, if each has a row for each spell")
    group.add_argument("--start", metavar="COLUMN", help="the age at which the spell began")
    group.add_argument(
        "--censored-at", nargs="+", type=float, metavar="T", help="a unit at this time is a run-out"
    )
    group.add_argument(
        "--stopped",
        choices=_options.STOPPING_RULES,
        help="what ended the test: a time or a failure",
    )
    group.add_argument("--entry", metavar="COLUMN", help="the age at which observation began")
    group.add_argument(
        "--cumulative",
        action=argparse.BooleanOptionalAction,
        help="whether those are running totals, or the new failures of each readout",
    )
    group.add_argument(
        "--profile",
        action="append",
        metavar="[KEY=]PATH",
        help="step stress: a file with 'start' or 'duration', and stress columns. If FILE has "
        "a 'profile' column, repeat it with each of its values as KEY",
    )
    group.add_argument(
        "--period", type=float, metavar="T", help="the profile repeats after this time"
    )
    group.add_argument(
        "--ramp", action="store_const", const=True, help="the profile has straight lines, not steps"
    )
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1250")
    group.add_argument(
        "--skip-rows",
        nargs="+",
        action="extend",
        type=int,
        metavar="ROW",
        help="rows that are not data, as a spreadsheet numbers them",
    )


def _sampling(group: Any) -> None:
    for name, metavar, meaning in (
        ("draws", "N", "draws kept by each chain"),
        ("tune", "N", "draws that each chain first spends on tuning"),
        ("chains", "N", "the number of chains"),
        ("target_accept", "P", "raise it towards 1 if draws diverge"),
    ):
        default = getattr(_options, name.upper())
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default),
            default=default,
            metavar=metavar,
            help=f"{meaning} (default: %(default)s)",
        )
    group.add_argument(
        "--default-priors",
        choices=DEFAULT_PRIORS,
        default=DEFAULT_PRIORS[0],
        help="with or without Jeffreys's factor (default: %(default)s)",
    )
    group.add_argument("--random-seed", type=int, metavar="N", help="makes the draws repeatable")


def _several(
    group: Any, flag: str, metavar: str, meaning: str, kind: type = str, choices: Any = None
) -> None:
    group.add_argument(
        flag,
        nargs="+",
        action="extend",
        default=[],
        type=kind,
        choices=choices,
        metavar=metavar,
        help=meaning,
    )
