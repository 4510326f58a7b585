"""Derived rules in the user's cache folder, as JSON with a checksum.

A derivation always gives the same rules, so the cache can only save time. A file that is missing,
damaged or of another version is derived again, and one that cannot be written is done without.
"""

import contextlib
import hashlib
import json
import os
import tempfile
from functools import cache, lru_cache
from pathlib import Path

import platformdirs
from flint import fmpq, fmpq_mpoly

from smallq.derivation.completion import DEFAULT_BUDGET, Derived, derive
from smallq.derivation.identities import ByParts, Change, Identity
from smallq.derivation.lines import Lines, Sector
from smallq.derivation.recurrence import Range, Recurrence, index_ring
from smallq.rewrite import momenta
from smallq.rewrite.borders import Json
from smallq.rewrite.language import order

FOLDER_VARIABLE = "SMALLQ_CACHE"
_DAMAGE = (OSError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError)


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_dir("smallq"))


def derived_for(lines: Lines, top: Sector, budget: int = DEFAULT_BUDGET) -> Derived:
    return _derived_for(lines, top, budget, folder())


@lru_cache(maxsize=64)
def _derived_for(lines: Lines, top: Sector, budget: int, place: Path) -> Derived:
    name = _digest([_version(), repr((lines, top))])
    path = place / f"rules-{name[:32]}.json"
    with contextlib.suppress(*_DAMAGE):
        data = json.loads(path.read_bytes())
        # What a smaller budget would have stopped must not come out of the cache either.
        if data["sha256"] == _digest([name, data["rules"]]) and data["rules"]["spent"] <= budget:
            return _decoded(data["rules"], lines, top)
    derived = derive(lines, top, budget)
    content = _encoded(derived)
    _write(path, json.dumps({"sha256": _digest([name, content]), "rules": content}))
    return derived


@cache
def _version() -> str:
    """Any change to the code of the derivation may change its rules."""
    files = [
        *sorted(Path(__file__).parent.glob("*.py")),
        Path(order.__file__),
        Path(momenta.__file__),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _digest(content: Json) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _write(path: Path, text: str) -> None:
    """Another process sees the whole file or none."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            (own := Path(scratch, path.name)).write_text(text, encoding="utf-8")
            own.replace(path)


def _encoded(derived: Derived) -> Json:
    def polynomial(value: fmpq_mpoly) -> Json:
        return [[str(number), *map(int, powers)] for powers, number in value.terms()]

    def identity(own: Identity) -> Json:
        if isinstance(own, ByParts):
            return list(own)
        return [own.seed, [[*map(str, image)] for image in own.images]]

    recurrences = [
        {
            "ranges": x.ranges,
            "leading": polynomial(x.leading),
            "terms": [[shift, polynomial(c)] for shift, c in x.terms.items()],
            "factor": polynomial(x.factor),
            "multipliers": [[identity(own), polynomial(c)] for own, c in x.multipliers.items()],
        }
        for x in derived.recurrences
    ]
    return {
        "recurrences": recurrences,
        "masters": derived.masters,
        "scaleless": derived.scaleless,
        "spent": derived.spent,
    }


def _decoded(content: Json, lines: Lines, top: Sector) -> Derived:
    context = index_ring(len(lines.masses)).context

    def polynomial(terms: Json) -> fmpq_mpoly:
        return context.from_dict({tuple(powers): fmpq(number) for number, *powers in terms})

    def identity(seed: Json, *rest: Json) -> Identity:
        if len(rest) == 2:
            return ByParts(tuple(seed), *rest)
        return Change(tuple(seed), tuple(tuple(map(fmpq, image)) for image in rest[0]))

    recurrences = tuple(
        Recurrence(
            tuple(Range(*ends) for ends in x["ranges"]),
            polynomial(x["leading"]),
            {tuple(shift): polynomial(c) for shift, c in x["terms"]},
            polynomial(x["factor"]),
            {identity(*own): polynomial(c) for own, c in x["multipliers"]},
        )
        for x in content["recurrences"]
    )
    masters, scaleless = (tuple(map(tuple, content[key])) for key in ("masters", "scaleless"))
    return Derived(lines, top, recurrences, masters, scaleless, content["spent"])
