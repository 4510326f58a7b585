"""The keys of a diagram file: checks their types, and brings other notations to one form."""

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext

from smallq import limits
from smallq.families.diagram import IntegralKeys, Source
from smallq.families.family import USUAL_DIMENSION
from smallq.families.graph import route_edges
from smallq.reading.expressions.definitions import value_key
from smallq.reading.expressions.nodes import NAME, RESERVED
from smallq.reading.expressions.objects import Assumptions, as_text
from smallq.reading.keys import pysecdec
from smallq.reading.text import located, normalised, suggestion
from smallq.runtime.errors import InputError
from smallq.series.obstacles import Obstacle

KeyTable = Mapping[str, object]
FORMAT_VERSION = 1
_INTEGRAL_KEYS = {
    *("loop_momenta", "propagators", "powers", "numerator", "numerator_file", "coefficient"),
    *("edges", "legs", "internal_lines", "external_lines", "powerlist", "name"),
    *("cut", "conjugate"),
}
FILE_KEYS = _INTEGRAL_KEYS | {
    *("version", "external_momenta", "kinematics", "values", "conservation", "integrals"),
    *("symbols", "assumptions", "replacement_rules", "Lorentz_indices", "metric_tensor"),
    *("regulators", "regulator", "dimensionality", "eps", "small", "Feynman_parameters"),
}


_EQUALS = ("->", ":>", ":=", "==", "\u2192", "=")
_IN_EQUATIONS = re.compile("|".join([*_EQUALS, r"\w+", "."]), re.DOTALL)


def _checked(table: object, known: set[str]) -> KeyTable:
    if not isinstance(table, Mapping):
        raise InputError("expected a table of keys")
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r}{suggestion(str(key), known)}")
    return table


def _items(table: KeyTable, key: str) -> list[object]:
    """Return the list under a key. A single entry needs no brackets."""
    value = table.get(key, [])
    if isinstance(value, Mapping):
        raise InputError(f"{key} must be a list")
    return list(value) if isinstance(value, list | tuple) else [value]


def _texts(table: KeyTable, key: str) -> list[str]:
    with located(key):
        return [normalised(as_text(item)).strip() for item in _items(table, key)]


def names(table: KeyTable, key: str) -> list[str]:
    found = [name for text in _texts(table, key) for name in text.replace(",", " ").split()]
    for name in found:
        if not re.fullmatch(NAME, name) or name in RESERVED or found.count(name) > 1:
            problem = "is reserved" if name in RESERVED else "is not a name, or is listed twice"
            raise InputError(f"{key}: {name!r} {problem}")
        if len(found) > limits.VECTORS:
            raise InputError(f"{key}: there are more than the limit of {limits.VECTORS}")
    return found


def pairs(table: KeyTable, key: str) -> list[list[str]]:
    """Return a table, a list of pairs or a list of equations, as pairs of texts."""
    value = table.get(key, {})
    with located(key):
        entries = _flattened(value) if isinstance(value, Mapping) else _items(table, key)
        found = []
        for sides in (x for entry in entries for x in _equations(entry)):
            if not isinstance(sides, list | tuple) or len(sides) != 2:
                raise InputError('each entry must be a pair, as in "q1^2" = "0"')
            if key != "values" and isinstance(sides[0], str) and sides[0] in FILE_KEYS:
                raise InputError(f"{sides[0]!r} must stand above the first [table] of the file")
            found.append([normalised(as_text(side)).strip() for side in sides])
        return found


def _equations(entry: object) -> list[object]:
    """Return the sides of each equation, in `a = b`, Mathematica's `{a -> b, c -> e}` or `id a =
    b;`.
    """
    if not isinstance(entry, str):
        return [entry]
    text = normalised(entry).strip()
    if text.startswith("{") and text.endswith("}"):
        text = text[1:-1]
    found: list[list[str]] = [[""]]
    depth = 0
    for token in _IN_EQUATIONS.findall(text):
        if token in ("(", "[", "{", ")", "]", "}"):
            depth += 1 if token in "([{" else -1
        if not depth and token in (",", ";"):
            found.append([""])
        elif not depth and token in _EQUALS:
            found[-1].append("")
        else:
            found[-1][-1] += token
    held = [sides for sides in found if len(sides) > 1 or sides[0].strip()] or found
    return [[re.sub(r"^\s*id\s+(?=\S)", "", left), *others] for left, *others in held]


def _flattened(table: Mapping[object, object]) -> list[object]:
    """Flatten the tables within a table.

    TOML reads an unquoted q1.q2 as a table q1 with the key q2.
    """
    found: list[object] = []
    for key, value in table.items():
        inner = value.items() if isinstance(value, Mapping) else [(None, value)]
        found += [(key if second is None else f"{key}.{second}", x) for second, x in inner]
    return found


def standard_form(data: KeyTable) -> tuple[Source, list[Obstacle]]:
    """Return the same diagram in standard form, and what its keys ask for that smallq cannot do."""
    _checked(data, FILE_KEYS)
    if data.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"version {data['version']!r} of the diagram file needs a newer smallq")
    momenta, conservation = names(data, "external_momenta"), _texts(data, "conservation")
    shared = {key: value for key, value in data.items() if key in _INTEGRAL_KEYS}
    rules, integrals = pairs(data, "replacement_rules"), []
    if rules and "external_lines" in shared:
        shared["external_lines"], rules = pysecdec.distinct_legs(_legs(shared), rules)
    for number, entry in enumerate(_items(data, "integrals") or [{}], start=1):
        with located(f"integral {number}") if "integrals" in data else nullcontext():
            checked = _checked(entry, _INTEGRAL_KEYS)
            integrals.append(_integral({**shared, **checked}, momenta, conservation))
    source = Source(
        external_momenta=momenta,
        conservation=list(dict.fromkeys(conservation)),
        kinematics=pairs(data, "kinematics"),
        values={},
        integrals=integrals,
    )
    _add_values(source, [*pairs(data, "values"), *(["eps", x] for x in _texts(data, "eps"))])
    _add_names(source, data)
    if not momenta and ("external_momenta" not in data or rules):
        source["external_momenta"] = pysecdec.external_momenta(source, rules)
    kinematics, values = pysecdec.sorted_rules(rules, source) if rules else ([], [])
    source["kinematics"] += kinematics
    _add_values(source, values)
    return source, _regulated(source, data)


def _add_values(source: Source, values: Sequence[Sequence[str]]) -> None:
    for name, value in values:
        key = value_key(name)
        if key in source["values"] or (key == "eps" and "eps" in source):
            raise InputError(f"values: {key} is given twice")
        set_value(source, key, value)


def set_value(source: Source, key: str, value: str) -> None:
    """Set the value of a name.

    That of eps is kept apart, since it is not put into the integrand.
    """
    if key == "eps":
        source["eps"] = value
    else:
        source["values"][key] = value


def _add_names(source: Source, data: KeyTable) -> None:
    if symbols := names(data, "symbols"):
        source["symbols"] = symbols
    if small := names(data, "small"):
        source["small"] = small
    if numbers := [index for index in _texts(data, "Lorentz_indices") if index.isdigit()]:
        source["Lorentz_indices"] = numbers
    for metric in set(names(data, "metric_tensor")[:1]) - {"g"}:
        source["metric_tensor"] = metric
    if "assumptions" in data:
        source["assumptions"] = _assumptions(data["assumptions"])


def _assumptions(table: object) -> Assumptions:
    if isinstance(table, Mapping) and all(
        isinstance(flags, Mapping) and all(isinstance(fact, bool) for fact in flags.values())
        for flags in table.values()
    ):
        return {str(name): dict(flags) for name, flags in table.items()}
    raise InputError("assumptions must be a table such as m = { positive = true }")


def _regulated(source: Source, data: KeyTable) -> list[Obstacle]:
    key = _one_of(data, "regulators", "regulator")
    regulators = [x for text in _texts(data, key) for x in re.findall(NAME, text)] or ["eps"]
    (dimension, *_), found = _texts(data, "dimensionality") or ["4-2*eps"], []
    if "dimensionality" in data:
        with located("dimensionality"):
            parts = pysecdec.regulated(dimension, [*regulators, "eps"])
        if parts is None:
            found.append(
                Obstacle(f"dimensionality is {dimension}, but must be a number less 2*eps")
            )
        else:
            _add_values(source, pysecdec.regulator_values(parts[1], source))
            if parts[0] != USUAL_DIMENSION:
                source["dimensionality"] = f"{parts[0]} - 2*eps"
    others = [x for x in regulators if x != "eps" and x not in source["values"]]
    for name in pysecdec.analytic_regulators(others, source):
        found.append(
            Obstacle(
                f"a power may hold eps, but not the second regulator {name}", "give that a value"
            )
        )
    return found


def _one_of(table: KeyTable, *keys: str) -> str:
    given = [key for key in keys if key in table]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(given)}")
    return given[0] if given else keys[0]


def _integral(table: KeyTable, momenta: list[str], conservation: list[str]) -> IntegralKeys:
    """Return the keys of one integral.

    A graph adds its legs to `momenta`, and their sum to `conservation`.
    """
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
    powers = _texts(table, key) or ["1"] * len(propagators)
    if len(powers) != len(propagators):
        raise InputError(f"{key} has {len(powers)} entries for {len(propagators)} propagators")
    with located("numerator"):
        numerator = as_text(table.get("numerator", 1))
    with located("coefficient"):
        coefficient = as_text(table.get("coefficient", 1))
    found = IntegralKeys(
        loop_momenta=loops,
        propagators=propagators,
        powers=powers,
        numerator=numerator,
        coefficient=coefficient,
    )
    if cut := _cut_lines(table, len(propagators)):
        found["cut"] = cut
    if conjugate := names(table, "conjugate"):
        if others := set(conjugate) - set(loops):
            raise InputError(f"conjugate: {min(others)!r} is no loop momentum")
        found["conjugate"] = conjugate
    return found


def _cut_lines(table: KeyTable, count: int) -> list[int]:
    words = [word for text in _texts(table, "cut") for word in text.replace(",", " ").split()]
    if len(set(words)) < len(words) or not set(words) <= {str(n + 1) for n in range(count)}:
        raise InputError(f"cut: list each cut line once, by its number from 1 to {count}")
    return sorted(map(int, words))


def _legs(table: KeyTable) -> list[tuple[str, str]]:
    legs = [
        (text, vertex) for text, vertex in pairs(table, _one_of(table, "legs", "external_lines"))
    ]
    if len(legs) == 2 and legs[0][0] == legs[1][0]:  # pySecDec's way to write a self-energy
        legs[1] = f"-({legs[1][0]})", legs[1][1]
    return legs


def _edges(table: KeyTable) -> list[tuple[str, str, str]]:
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
