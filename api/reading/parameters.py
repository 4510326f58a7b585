"""The masses and invariants that a point may name, beside the variables of a series."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy

from smallq.algebra.borders import Expression
from smallq.algebra.complex import Complex
from smallq.algebra.ring import degrees_of
from smallq.families.diagram import Diagram, Source, same_diagram
from smallq.reading.diagram import Names, Values, from_source
from smallq.reading.expressions.definitions import value_key
from smallq.reading.expressions.objects import as_text
from smallq.reading.points import number, numbers_in, spellings
from smallq.reading.text import suggestion
from smallq.runtime.errors import InputError
from smallq.series.growth import Known, diagram_of


def parameter_name(diagram: Diagram, name: object) -> str:
    """Return a variable, a symbol or its square, or the left side of a fixed invariant."""
    key, *_ = spelt = spellings(name)
    if found := next((x for x in spelt if x in diagram.variables), None):
        return found
    symbols = [*diagram.symbols, *(x.removesuffix("^2") for x in diagram.source["values"])]
    if key.removesuffix("^2") in symbols:
        return key
    for left, right in diagram.source["kinematics"]:
        if set(spellings(left)) & set(spelt) and _is_number(right, diagram.source["values"]):
            return left
    hint = suggestion(key, [*diagram.variables, *symbols])
    raise InputError(f"{key!r} is not an expansion variable, a mass or an invariant{hint}")


def knows(diagram: Diagram, name: object) -> bool:
    try:
        parameter_name(diagram, name)
    except InputError:
        return False
    return True


def is_symbol(diagram: Diagram, key: str) -> bool:
    """Tell whether a parameter is neither a variable nor the left side of an invariant."""
    return key not in (*diagram.variables, *(left for left, _ in diagram.source["kinematics"]))


def _is_number(text: str, values: Mapping[str, str]) -> bool:
    try:
        number(text, values)
    except InputError:
        return False
    return True


def _as_value(value: Complex) -> str:
    return f"{value.real}+({value.imag})*1i" if value.imag else str(value.real)


def values_in(diagrams: Iterable[Diagram]) -> dict[str, str]:
    """Return the values on which the points do not differ."""
    given = [pair for diagram in diagrams for pair in diagram.source["values"].items()]
    stems = Counter(name.removesuffix("^2") for name, _ in set(given))
    return {name: x for name, x in given if stems[name.removesuffix("^2")] == 1}


def overridden(values: Mapping[str, str], others: Values) -> dict[str, str]:
    """Return a value for m replaces one for m^2, and the other way round."""
    new = {value_key(as_text(name)): as_text(x) for name, x in others.items()}
    stems = {name.removesuffix("^2") for name in new}
    return {name: x for name, x in values.items() if name.removesuffix("^2") not in stems} | new


def numbers_at(
    table: Values, symbols: Collection[Expression], values: Mapping[str, str]
) -> dict[Expression, Complex]:
    """Return the numbers of a point.

    Each value in a point may refer to the other `symbols` that the point gives.
    """
    found: dict[Expression, Complex] = {}
    for name, value in table.items():
        others = {x: table[x] for x in symbols if x != name}
        found |= numbers_in({name: value}, overridden(values, others) if others else values)
    return found


def with_parameters(
    diagram: Diagram, fixed: Mapping[str, Complex], free: Collection[str] = ()
) -> tuple[Diagram, dict[str, str]]:
    """Return the diagram with these numbers, and the name of the symbol for each `free` parameter.

    Such a symbol is a variable if it is in a mass or in an invariant.
    """
    source, symbols = deepcopy(diagram.source), {}
    for name, value in fixed.items():
        _assign(source, name, _as_value(value))
    for name in free:
        symbols[name] = name if name.isidentifier() else _new_name(name, str(source))
        _assign(source, name, symbols[name])
    wider = from_source(source)
    masses = {g for x in wider.integrals for line in x.lines for g in degrees_of(line.mass)}
    masses |= {g for row in wider.gram for x in row for g in degrees_of(x) if g in wider.symbols}
    small = [x for x in symbols.values() if x in masses]
    return from_source(source, small=small) if small else wider, symbols


def _assign(source: Source, name: str, text: str) -> None:
    if equations := [x for x in source["kinematics"] if x[0] == name]:
        equations[0][1] = text
        return
    source["values"] = overridden(source["values"], {name: text})
    if text == name:
        del source["values"][name]


def _new_name(name: str, taken: str) -> str:
    found = re.sub(r"\W", "", name.replace("^2", "sq"))
    while found in taken:
        found += "x"
    return found


def with_values(known: Known, values: Values | None, small: Names = ()) -> Known:
    """Return a series for other values, or in other variables, is of no use, and gives
    its diagram.
    """
    if values is None and not small:
        return known
    changed = from_source(diagram_of(known).source, values, small)
    return known if same_diagram(changed, diagram_of(known)) else changed
