"""Kira's families, and the integrals that its job files select (Maierhoefer, Usovitsch and Uwer,
arXiv:1705.05610).

A propagator [p, x] is p^2 - x. If p is quadratic already it is p - x. A bilinear one is p.q - x.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec
import yaml

from smallq.reading.text import located, read_text, suggestion
from smallq.rewrite.factors import tuples_of_size
from smallq.runtime.errors import InputError

_Content = TypeVar("_Content")
_MOST_SELECTED = 200_000


class _Bilinear(msgspec.Struct):
    bilinear: tuple[tuple[str, str], str]


class _KiraFamily(msgspec.Struct):
    name: str
    loop_momenta: list[str]
    propagators: list[tuple[str, str] | _Bilinear]
    top_level_sectors: list[str] = []
    cut_propagators: list[int] = []


class _Families(msgspec.Struct):
    integralfamilies: list[_KiraFamily]


class _KiraKinematics(msgspec.Struct):
    """An empty text is a key without a value."""

    incoming_momenta: list[str] | str = ""
    outgoing_momenta: list[str] | str = ""
    momentum_conservation: list[str | tuple[str, str]] | str = ""
    scalarproduct_rules: list[tuple[tuple[str, str], str]] | str = ""


class _KinematicsFile(msgspec.Struct):
    kinematics: _KiraKinematics


class _Seeds(msgspec.Struct):
    """These integrals have at most r powers of denominators, s of numerators, and d dots."""

    r: int
    s: int
    d: int | None = None
    topologies: list[str] = []
    sectors: list[str] = []


class _SelectIntegrals(msgspec.Struct):
    select_mandatory_list: list[list[str]] = []
    select_mandatory_recursively: list[_Seeds] = []


class _ReduceSectors(msgspec.Struct):
    reduce: list[_Seeds] = []
    select_integrals: _SelectIntegrals = msgspec.field(default_factory=_SelectIntegrals)
    preferred_masters: str = ""


class _KiraJob(msgspec.Struct):
    reduce_sectors: _ReduceSectors | None = None


class _JobFile(msgspec.Struct):
    jobs: list[_KiraJob]


class KiraInput(NamedTuple):
    """`integrals` and `preferred` are lists as text, and are empty without a job file."""

    name: str
    keys: dict[str, object]
    integrals: str
    preferred: str


def read_kira(path: Path, name: str | None = None) -> KiraInput:
    """Read integralfamilies.yaml or a job file. `name` picks a family, if there are several."""
    is_job = bool(re.search(r"^\s*jobs\s*:", read_text(path), re.MULTILINE))
    config = path.parent / "config" if is_job else path.parent
    families = _read(config / "integralfamilies.yaml" if is_job else path, _Families)
    jobs = (
        [x.reduce_sectors for x in _read(path, _JobFile).jobs if x.reduce_sectors] if is_job else []
    )
    named = {x for job in jobs for seeds in job.reduce for x in seeds.topologies}
    known = {x.name: x for x in families.integralfamilies if x.name in named or not named}
    if len(known) != 1 and name not in known:
        raise InputError(
            f"{path} has {len(known)} families; name one{suggestion(name or '', known)}"
        )
    family = known[name] if name in known else next(iter(known.values()))
    keys = _keys(family, _read(config / "kinematics.yaml", _KinematicsFile).kinematics)
    with located(str(path)):
        selected = "\n".join(x for job in jobs for x in _selected(job, family, path.parent))
        if is_job and not selected:
            raise InputError(f"it selects no integral of {family.name}")
        lists = (path.parent / job.preferred_masters for job in jobs if job.preferred_masters)
        preferred = "\n".join(x for file in lists for x in _listed(file, family.name))
    return KiraInput(family.name, keys, selected, preferred)


def _read(path: Path, kind: type[_Content]) -> _Content:
    try:
        # This loader makes nothing but texts, lists and tables, and keeps numbers exact.
        return msgspec.convert(yaml.load(read_text(path), yaml.BaseLoader), kind, strict=False)
    except (yaml.YAMLError, msgspec.ValidationError, RecursionError) as error:
        raise InputError(f"{path} is no file for Kira: {' '.join(str(error).split())}") from None


def _keys(family: _KiraFamily, kinematics: _KiraKinematics) -> dict[str, object]:
    legs = list(dict.fromkeys([*kinematics.incoming_momenta, *kinematics.outgoing_momenta]))
    given, rules = kinematics.momentum_conservation, kinematics.scalarproduct_rules
    pairs: Sequence[Sequence[object]] = [x for x in given if not isinstance(x, str)]
    pairs = pairs or [given] * bool(given)
    top = _lines_of((*family.top_level_sectors, "-1")[0], len(family.propagators))
    return {
        "loop_momenta": family.loop_momenta,
        "external_momenta": legs,
        "conservation": [" = ".join(map(str, pair)) for pair in pairs],
        "kinematics": []
        if isinstance(rules, str)
        else [[f"({p})*({q})", x] for (p, q), x in rules],
        "propagators": [_propagator(x, [*family.loop_momenta, *legs]) for x in family.propagators],
        "powers": [int(n in top) for n in range(len(family.propagators))],
        "cut": family.cut_propagators,
    }


def _propagator(entry: tuple[str, str] | _Bilinear, momenta: Sequence[str]) -> str:
    if isinstance(entry, _Bilinear):
        (first, second), mass = entry.bilinear
        square = f"({first})*({second})"
    else:
        # Where this guess is wrong, the line is a vector or quartic, and is refused.
        (square, mass), vector = entry, rf"\b(?:{'|'.join(map(re.escape, momenta))})\b"
        if not re.search(rf"\^|(?:{vector}|\))\s*\*\s*(?:{vector}|\()", square):
            square = f"{square}^2" if square.isidentifier() else f"({square})^2"
    return square if mass == "0" else f"{square} - {mass if mass.isalnum() else f'({mass})'}"


def _lines_of(sector: str, count: int) -> list[int]:
    """A sector is a number with the bit n for line n, or "b" and a digit for each line."""
    if re.fullmatch("b[01]+", sector):
        return [n for n, digit in enumerate(sector[1 : count + 1]) if digit == "1"]
    if not re.fullmatch("-1|[0-9]{1,30}", sector):
        raise InputError(f"{sector!r} is no sector such as 7 or b1110")
    return [n for n in range(count) if int(sector) >> n & 1]


def _selected(job: _ReduceSectors, family: _KiraFamily, folder: Path) -> Iterator[str]:
    chosen = job.select_integrals
    for *names, file in filter(None, chosen.select_mandatory_list):
        yield from _listed(folder / file, family.name) if family.name in names or not names else ()
    is_chosen = chosen.select_mandatory_list or chosen.select_mandatory_recursively
    for seeds in chosen.select_mandatory_recursively if is_chosen else job.reduce:
        if family.name in seeds.topologies or not seeds.topologies:
            found = list(islice(_seeded(seeds, family), _MOST_SELECTED + 1))
            if len(found) > _MOST_SELECTED:
                raise InputError(f"it selects more than the limit of {_MOST_SELECTED} integrals")
            yield from found


def _listed(path: Path, name: str) -> list[str]:
    """Return the rows of a list that are no integrals of other families."""
    rows = (re.sub(r"^\s*-\s+", "", x) for x in read_text(path).splitlines())
    return [x for x in rows if not re.match(rf"\s*(?!{re.escape(name)}\s*\[)\w+\s*\[", x)]


def _seeded(seeds: _Seeds, family: _KiraFamily) -> Iterator[str]:
    count = len(family.propagators)
    for sector in seeds.sectors or family.top_level_sectors or ["-1"]:
        top = _lines_of(sector, count)
        sizes = range(len(family.loop_momenta), min(len(top), seeds.r) + 1)
        for lines in (x for size in sizes for x in combinations(top, size)):
            most = min(seeds.r - len(lines), seeds.r if seeds.d is None else seeds.d)
            others = [n for n in range(count) if n not in lines]
            for dots in _spread(most, len(lines)):
                for numerators in _spread(seeds.s if others else 0, len(others)):
                    indices = {n: 1 + x for n, x in zip(lines, dots, strict=True)}
                    indices |= {n: -x for n, x in zip(others, numerators, strict=True)}
                    yield ",".join(str(indices[n]) for n in range(count))


def _spread(most: int, places: int) -> Iterator[tuple[int, ...]]:
    return (x for size in range(most + 1) for x in tuples_of_size(size, [False] * places))
