"""The masses and invariants that a point may name, beside the variables of a series."""

import re
from collections.abc import Collection, Mapping
from copy import deepcopy

from smallq.diagrams.identity import same_diagram
from smallq.diagrams.model import Diagram
from smallq.diagrams.source import Source
from smallq.numerics.continuation.conformal import Complex
from smallq.reading.diagram import Names, Values, from_source
from smallq.reading.points import number, spellings
from smallq.reading.text import suggestion
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.errors import InputError
from smallq.series.growth import Known, diagram_of


def parameter_name(diagram: Diagram, name: object) -> str:
    """A variable, a symbol or its square, or the left side of a fixed invariant."""
    key, *_ = own = spellings(name)
    if found := next((x for x in own if x in diagram.variables), None):
        return found
    symbols = [*diagram.symbols, *(x.removesuffix("^2") for x in diagram.source["values"])]
    if key.removesuffix("^2") in symbols:
        return key
    for left, right in diagram.source["kinematics"]:
        if set(spellings(left)) & set(own) and _is_number(right, diagram.source["values"]):
            return left
    hint = suggestion(key, [*diagram.variables, *symbols])
    raise InputError(f"{key!r} is not an expansion variable, a mass or an invariant{hint}")


def knows(diagram: Diagram, name: object) -> bool:
    try:
        parameter_name(diagram, name)
    except InputError:
        return False
    return True


def _is_number(text: str, values: Mapping[str, str]) -> bool:
    try:
        number(text, values)
    except InputError:
        return False
    return True


def as_value(value: Complex) -> str:
    return f"{value.real}+({value.imag})*1i" if value.imag else str(value.real)


def values_with(diagram: Diagram, numbers: Mapping[str, Complex]) -> dict[str, str]:
    """Those of the diagram, where these parameters have other numbers."""
    source = diagram.source.copy()
    source["values"], source["kinematics"] = dict(source["values"]), deepcopy(source["kinematics"])
    for name, value in numbers.items():
        _assign(source, name, as_value(value))
    return source["values"]


def with_parameters(
    diagram: Diagram, fixed: Mapping[str, Complex], free: Collection[str] = ()
) -> tuple[Diagram, dict[str, str]]:
    """The diagram with these numbers, and the name of the symbol for each `free` parameter.

    Such a symbol is a variable if it is in a mass or in an invariant.
    """
    source, symbols = deepcopy(diagram.source), {}
    for name, value in fixed.items():
        _assign(source, name, as_value(value))
    for name in free:
        symbols[name] = name if name.isidentifier() else _new_name(name, str(source))
        _assign(source, name, symbols[name])
    wider = from_source(source)
    masses = {g for x in wider.integrals for line in x.lines for g in degrees_of(line.mass)}
    small = [x for x in symbols.values() if x in masses]
    return from_source(source, small=small) if small else wider, symbols


def _assign(source: Source, name: str, text: str) -> None:
    if equations := [x for x in source["kinematics"] if x[0] == name]:
        equations[0][1] = text
        return
    stem = name.removesuffix("^2")
    source["values"] = {
        x: own for x, own in source["values"].items() if x not in (stem, f"{stem}^2")
    }
    if text != name:
        source["values"][name] = text


def _new_name(name: str, taken: str) -> str:
    found = re.sub(r"\W", "", name.replace("^2", "sq"))
    while found in taken:
        found += "x"
    return found


def with_values(known: Known, values: Values | None, small: Names = ()) -> Known:
    """A series for other values, or in other variables, is of no use, and gives its diagram."""
    if values is None and not small:
        return known
    changed = from_source(diagram_of(known).source, values, small)
    return known if same_diagram(changed, diagram_of(known)) else changed
