"""Turn flags into a model, data and the paths to write to."""

import os
from argparse import Namespace
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from typing import Any

import bayes_alt.datasets as datasets
from bayes_alt.cli.flags import UsageError, spelled
from bayes_alt.data.arguments import ROLES
from bayes_alt.data.columns import find, plain
from bayes_alt.data.io.writing import as_path, require_writable
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile, in_unit, with_stress
from bayes_alt.data.profile_tables import as_profile
from bayes_alt.data.reading import read_data
from bayes_alt.errors import choices, join_words
from bayes_alt.families.modes.model import CompetingModes
from bayes_alt.families.regression.model import Model
from bayes_alt.model.life.distributions import DISTRIBUTIONS
from bayes_alt.model.priors.stated import Between
from bayes_alt.model.relations import RELATIONS, PerLevel, Relation
from bayes_alt.model.terms import Interaction

READER_OPTIONS = (
    *ROLES,
    "cumulative",
    "one_shot",
    "censored_at",
    "stopped",
    "profile",
    "sheet",
    "decimal",
    "encoding",
    "skip_rows",
)
# A file with one of these endings is somebody's table, whether or not this run reads it.
_TABLES = (".csv", ".tsv", ".xlsx", ".xls")


def require_one_source(flags: Namespace) -> None:
    """Refuse a command with no data, or with two kinds."""
    if flags.file is None and flags.dataset is None:
        raise UsageError("Give a FILE straight after 'fit', or --dataset NAME for bundled data.")
    if flags.dataset is None:
        return
    if flags.file is not None:
        raise UsageError(f"Give either the file {flags.file!r} or --dataset, not both.")
    for name in (
        name for name in (*READER_OPTIONS, "period", "ramp") if getattr(flags, name) is not None
    ):
        flag = "no-" * (getattr(flags, name) is False) + name.replace("_", "-")
        raise UsageError(f"--{flag} is for reading a FILE. Leave it out with --dataset.")


def data(flags: Namespace) -> LifeData:
    """Read the file, or load the bundled data set."""
    if flags.dataset is not None:
        return getattr(datasets, flags.dataset)()
    options = {name: getattr(flags, name) for name in READER_OPTIONS}
    options |= {"profile": _profile(flags.profile or []), "skip_rows": flags.skip_rows or ()}
    if flags.period is not None or flags.ramp:
        if not (paths := options["profile"]):
            raise UsageError("--period and --ramp describe a --profile. Give that file too.")
        read = partial(_read_profile, flags, period=flags.period, ramp=bool(flags.ramp))
        several = isinstance(paths, dict)
        options["profile"] = {k: read(p) for k, p in paths.items()} if several else read(paths)
    return read_data(flags.file, **options)


def condition(flags: Namespace, time_unit: str | None) -> dict[str, str] | Profile | None:
    """Return the stresses or the profile to ask about."""
    stress = pairs("--at", flags.at, "temp_C=150")
    if flags.at_profile is None:
        if flags.at_period is not None or flags.at_ramp:
            raise UsageError("--at-period and --at-ramp describe an --at-profile. Give it too.")
        return stress or None
    profile = _read_profile(flags, flags.at_profile, period=flags.at_period, ramp=flags.at_ramp)
    profile = in_unit(profile, time_unit)
    for name in (name for name in stress if find(name, profile.stress)):
        raise UsageError(f"Both --at and --at-profile give {name!r}. Keep one.")
    return with_stress(profile, profile.stress | stress) if stress else profile


def _read_profile(flags: Namespace, path: str, **timing: Any) -> Profile:
    return as_profile(path, decimal=flags.decimal, encoding=flags.encoding, **timing)


def model(flags: Namespace) -> Any:
    """Build the model."""
    fixed = pairs("--fixed", flags.fixed, "shape=2")
    priors = pairs("--prior", flags.prior, "shape=1:4")
    if priors and flags.method == "mle":
        raise UsageError("Maximum likelihood ignores --prior. Add --method nuts or --method both.")
    relations: list[Any] = list(map(_relation, flags.relation))
    shaping = [_of_column(name, relations) or PerLevel(name) for name in flags.shape_by]
    for pair in flags.interaction:
        if not all(factors := [_of_column(name, relations) for name in pair]):
            raise UsageError("Each column of --interaction needs a --relation. Add it.")
        relations.append(Interaction(*factors))
    column, *words = flags.modes or [None]
    lives = {k: life or flags.life for k, _, life in (word.partition("=") for word in words)}

    def own(values: dict[str, str], mode: str | None) -> dict[str, str]:
        shared = {k: v for k, v in values.items() if not any(k.startswith(f"{m}.") for m in lives)}
        prefix = f"{mode}."
        return shared | {
            k.removeprefix(prefix): v for k, v in values.items() if mode and k.startswith(prefix)
        }

    def of(life: str, mode: str | None = None) -> Model:
        return Model(
            _named("life distribution", life, DISTRIBUTIONS)(),
            *relations,
            shape_relations=shaping,
            fixed={
                name: _number(f"--fixed {name}", text) for name, text in own(fixed, mode).items()
            },
            priors={name: _between(name, text) for name, text in own(priors, mode).items()},
        )

    if column is None:
        return of(flags.life)
    if not lives:
        raise UsageError(
            "--modes takes the column and then its modes, as in --modes mode turn ground."
        )
    return CompetingModes(column, {mode: of(life, mode) for mode, life in lives.items()})


def _of_column(name: str, relations: list[Any]) -> Any:
    return next((r for r in relations if isinstance(r, Relation) and find(name, [r.column])), None)


def outputs(flags: Namespace, methods: tuple[str, ...]) -> dict[str, Path]:
    """Return the path for the ``"report"`` and for each method's fit, checked before any work."""
    paths = {} if flags.report is None else {"report": as_path(flags.report)}
    if flags.save is not None:
        require_writable(save := as_path(flags.save))
        for method in methods:
            paths[method] = save.with_stem(f"{save.stem}.{method}") if len(methods) > 1 else save
    profile = _profile(flags.profile or [])
    read = [
        flags.file,
        flags.at_profile,
        *(profile.values() if isinstance(profile, dict) else [profile]),
    ]
    taken = [(as_path(path), "an input") for path in read if path is not None]
    for path in paths.values():
        require_writable(path)
        for role in (role for other, role in taken if _same_file(path, other)):
            raise UsageError(f"{path} is {role}, and would be overwritten. Give another path.")
        if path.suffix.lower() in _TABLES:
            raise UsageError(
                f"{path} has the ending of a table. --report writes .html, and --save writes .nc."
            )
        taken.append((path, "already an output"))
    return paths


def pairs(flag: str, words: Iterable[str], example: str) -> dict[str, str]:
    """Split words such as ``shape=2``."""
    found: dict[str, str] = {}
    for word in words:
        # A parameter's name may hold an equals sign, as in scale[V=2]=300.
        end = word.rfind("]=") + 1 or word.find("=")
        name = word[:end].strip()
        value = word[end + 1 :].strip()
        if end < 0 or not name or not value:
            raise UsageError(f"{flag} takes a name and a value, as in {example}, not {word!r}.")
        if name in found:
            raise UsageError(f"{flag} gives {name!r} twice. Keep one.")
        found[name] = value
    return found


def _same_file(one: Path, other: Path) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def _profile(words: list[str]) -> str | dict[str, str] | None:
    if len(words) == 1 and ("=" not in words[0] or os.path.exists(words[0])):
        return words[0]
    return pairs("With several profiles, --profile", words, "slow=slow.csv") or None


def _named[T](kind: str, name: str, known: Mapping[str, T]) -> T:
    for key, value in known.items():
        if plain(key) == plain(name):
            return value
    raise UsageError(f"Unknown {kind} {name!r}. {choices(name.lower(), map(spelled, known))}")


def _relation(words: list[str]) -> Relation:
    kind = _named("relation", words[0], RELATIONS)
    flag = f"--relation {spelled(kind.__name__)}"
    known = {field.name: field for field in fields(kind) if field.init and field.name != "column"}
    if len(words) < 2 or words[1].partition("=")[0] in known:
        raise UsageError(f"{flag} needs the name of the stress column next.")
    given: dict[str, Any] = pairs(f"After its column, {flag}", words[2:], "use=40")
    for name in given.keys() - known.keys():
        raise UsageError(f"{flag} has no setting {name!r}. {choices(name, known)}")
    if missing := [n for n, field in known.items() if field.default is MISSING and n not in given]:
        hints = {"use": "use=VALUE (the stress in service)", "unit": "unit=C (or K or F)"}
        raise UsageError(f"{flag} needs {join_words(hints.get(name, name) for name in missing)}.")
    for name, text in given.items():
        if name == "unit":
            given[name] = text.upper()
        elif not kind.categorical:
            given[name] = _number(f"{flag}'s {name}", text)
    return kind(words[1], **given)


def _between(name: str, text: str) -> Between:
    if text.count(":") != 1:
        raise UsageError(f"--prior takes a range, as in {name}=0.5:0.9, not {text!r}.")
    return Between(*(_number(f"Each end of --prior {name}", end) for end in text.split(":")))


def _number(what: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise UsageError(f"{what} must be a number such as 2.5, not {text!r}.") from None


def lives(flags: Namespace) -> list[Any] | None:
    """Return the distributions of ``--compare``, or None for all."""
    return [_named("life distribution", name, DISTRIBUTIONS)() for name in flags.compare] or None
