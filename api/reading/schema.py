"""The keys of a diagram file: checks their types, and brings other notations to one form."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from smallq import limits
from smallq.diagrams.topology.graph import route_edges
from smallq.reading.evaluator import RESERVED
from smallq.reading.grammar import NAME, as_text
from smallq.reading.text import normalised, suggestion
from smallq.rewrite.errors import InputError, SmallqError, UnsupportedError

FORMAT_VERSION = 1
_INTEGRAL_KEYS = {
    *("loop_momenta", "propagators", "powers", "numerator", "numerator_file", "coefficient"),
    *("edges", "legs", "internal_lines", "external_lines", "powerlist", "name"),
}
_FILE_KEYS = _INTEGRAL_KEYS | {
    *("version", "external_momenta", "kinematics", "values", "conservation", "integrals"),
    *("replacement_rules", "Lorentz_indices"),
}


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any complaint about input."""
    try:
        yield
    except (InputError, UnsupportedError) as error:
        kind: type[SmallqError] = type(error)
        raise kind(f"{place}: {error}") from None


def _check_keys(table: Any, known: set[str]) -> None:
    if not isinstance(table, Mapping):
        raise InputError("expected a table of keys")
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r}{suggestion(str(key), known)}")


def _items(table: Mapping[str, Any], key: str) -> list[Any]:
    """The list under a key. A single entry needs no brackets."""
    value = table.get(key, [])
    if isinstance(value, Mapping):
        raise InputError(f"{key} must be a list")
    return list(value) if isinstance(value, list | tuple) else [value]


def _texts(table: Mapping[str, Any], key: str) -> list[str]:
    with located(key):
        return [normalised(as_text(item)).strip() for item in _items(table, key)]


def names(table: Mapping[str, Any], key: str) -> list[str]:
    found = [name for text in _texts(table, key) for name in text.replace(",", " ").split()]
    for name in found:
        if not re.fullmatch(NAME, name) or name in RESERVED or found.count(name) > 1:
            problem = "is reserved" if name in RESERVED else "is not a name, or is listed twice"
            raise InputError(f"{key}: {name!r} {problem}")
        if len(found) > limits.VECTORS:
            raise InputError(f"{key}: there are more than the limit of {limits.VECTORS}")
    return found


def pairs(table: Mapping[str, Any], key: str) -> list[list[str]]:
    """A table, a list of pairs or a list of equations, as pairs of texts."""
    value = table.get(key, {})
    with located(key):
        entries = _flattened(value) if isinstance(value, Mapping) else _items(table, key)
        found = [entry.split("=") if isinstance(entry, str) else entry for entry in entries]
        if not all(isinstance(entry, list | tuple) and len(entry) == 2 for entry in found):
            raise InputError('each entry must be a pair, as in "q1^2" = "0"')
        for left, _ in found:
            if key != "values" and isinstance(left, str) and left in _FILE_KEYS:
                raise InputError(f"{left!r} must stand above the first [table] of the file")
        return [[normalised(as_text(side)).strip() for side in entry] for entry in found]


def _flattened(table: Mapping[Any, Any]) -> list[Any]:
    """TOML reads an unquoted q1.q2 as a table q1 with the key q2."""
    found: list[Any] = []
    for key, value in table.items():
        inner = value.items() if isinstance(value, Mapping) else [(None, value)]
        found += [(key if second is None else f"{key}.{second}", x) for second, x in inner]
    return found


def _is_definition(left: str, momenta: list[str]) -> bool:
    match = re.fullmatch(rf"({NAME})(\s*(\^|\*\*)\s*2)?", left)
    return bool(match and match[1] not in momenta)


def value_key(text: str) -> str:
    return re.sub(r"\s", "", normalised(text)).replace("**", "^")


def standard_form(data: Mapping[str, Any]) -> dict[str, Any]:
    """The same diagram with texts for all expressions, and with one key for each thing."""
    _check_keys(data, _FILE_KEYS)
    if data.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"version {data['version']!r} of the diagram file needs a newer smallq")
    momenta, conservation = names(data, "external_momenta"), _texts(data, "conservation")
    shared = {key: value for key, value in data.items() if key in _INTEGRAL_KEYS}
    integrals = []
    for number, entry in enumerate(_items(data, "integrals") or [{}], start=1):
        with located(f"integral {number}") if "integrals" in data else nullcontext():
            _check_keys(entry, _INTEGRAL_KEYS)
            integrals.append(_integral({**shared, **entry}, momenta, conservation))
    kinematics, values = pairs(data, "kinematics"), pairs(data, "values")
    for rule in pairs(data, "replacement_rules"):
        (values if _is_definition(rule[0], momenta) else kinematics).append(rule)
    keys = [value_key(name) for name, _ in values]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"values: {twice[0]} is given twice")
    return {
        "external_momenta": momenta,
        "conservation": list(dict.fromkeys(conservation)),
        "kinematics": kinematics,
        "values": {key: value for key, (_, value) in zip(keys, values, strict=True)},
        "integrals": integrals,
    }


def _one_of(table: Mapping[str, Any], *keys: str) -> str:
    given = [key for key in keys if key in table]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(given)}")
    return given[0] if given else keys[0]


def _integral(table: Mapping[str, Any], momenta: list[str], conservation: list[str]) -> Any:
    """A graph adds its legs to `momenta`, and their sum to `conservation`."""
    if "numerator_file" in table:
        raise InputError("numerator_file works only in a diagram file, and in place of numerator")
    loops = names(table, "loop_momenta")
    if _one_of(table, "propagators", "edges", "internal_lines") == "propagators":
        if "legs" in table or "external_lines" in table:
            raise InputError("legs belong to a graph, which is given by its edges")
        propagators = _texts(table, "propagators")
    else:
        legs = _legs(table)
        mentioned = [name for text, _ in legs for name in re.findall(NAME, text)]
        momenta += names(
            {"legs": [n for n in dict.fromkeys(mentioned) if n not in momenta]}, "legs"
        )
        conservation += [" + ".join(f"({text})" for text, _ in legs)] if legs else []
        loops, propagators = route_edges(_edges(table), legs, loops, momenta)
    if not loops:
        raise InputError("loop_momenta is missing or empty")
    if len(loops) > limits.LOOPS or len(propagators) > limits.LINES:
        raise InputError(f"the limits are {limits.LOOPS} loops and {limits.LINES} propagators")
    key = _one_of(table, "powers", "powerlist")
    powers = _texts(table, key) if key in table else ["1"] * len(propagators)
    if len(powers) != len(propagators):
        raise InputError(f"{key} has {len(powers)} entries for {len(propagators)} propagators")
    with located("numerator"):
        numerator = as_text(table.get("numerator", 1))
    with located("coefficient"):
        coefficient = as_text(table.get("coefficient", 1))
    return {
        "loop_momenta": loops,
        "propagators": propagators,
        "powers": powers,
        "numerator": numerator,
        "coefficient": coefficient,
    }


def _legs(table: Mapping[str, Any]) -> list[tuple[str, str]]:
    legs = [
        (text, vertex) for text, vertex in pairs(table, _one_of(table, "legs", "external_lines"))
    ]
    if len(legs) == 2 and legs[0][0] == legs[1][0]:  # pySecDec's way to write a self-energy
        legs[1] = f"-({legs[1][0]})", legs[1][1]
    return legs


def _edges(table: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    edges = []
    key = _one_of(table, "edges", "internal_lines")
    for entry in _items(table, key):
        match entry:
            case [start, end, mass] | [mass, [start, end]]:
                with located(key):
                    edges.append((as_text(start), as_text(end), as_text(mass)))
            case _:
                raise InputError(f"{key}: an entry is [vertex, vertex, mass], not {entry!r}")
    if len(edges) > limits.LINES:
        raise InputError(f"{key}: there are more than the limit of {limits.LINES}")
    return edges
