"""Points that name masses and invariants, sorted into scans that each have one diagram.

A parameter with one number in all points is put into the diagram. One with several becomes a
variable, so that the scan follows one curve. A mass does so only if that saves work.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from smallq.algebra.complex import Complex
from smallq.families.diagram import Diagram, same_diagram
from smallq.reading.parameters import is_symbol, numbers_at, parameter_name, with_parameters
from smallq.reading.points import GivenPoint, as_table, in_order, shown
from smallq.runtime.errors import InputError
from smallq.runtime.stages import counted
from smallq.series.growth import Known, diagram_of

_FEW_MASSES = 2


class PointGroup(NamedTuple):
    """A group has the points that one diagram serves.

    `places` go by their positions among all points. `names` has the user's for new variables.
    """

    known: Known
    places: dict[int, GivenPoint]
    names: Mapping[str, str]


class _Read(NamedTuple):
    place: GivenPoint
    variables: dict[str, Complex]
    parameters: dict[str, Complex]


def scans(
    known: Known, given: Sequence[object], variable: object, may_move_masses: bool
) -> Iterator[PointGroup]:
    alike: dict[frozenset[str], dict[int, _Read]] = {}
    for index, read in enumerate(_read_all(diagram_of(known), given, variable)):
        alike.setdefault(frozenset(read.parameters), {})[index] = read
    for points in alike.values():
        groups: dict[frozenset[tuple[str, Complex]], dict[int, _Read]] = {}
        for index, read in points.items():
            groups.setdefault(frozenset(read.parameters.items()), {})[index] = read
        # Few masses with many points each are better off with a ray for each mass.
        is_long = len(groups) > _FEW_MASSES and len(groups) ** 2 > len(points)
        if curve := len(groups) > 1 and _scan(known, points, may_move_masses and is_long):
            yield curve
        else:
            yield from filter(None, (_scan(known, group, False) for group in groups.values()))


def _read_all(diagram: Diagram, given: Sequence[object], variable: object) -> Iterator[_Read]:
    key_of, values = cache(partial(parameter_name, diagram)), diagram.source["values"]
    names = (diagram.variables or diagram.symbols) if variable is None else [str(variable)]
    for one in counted("reading points", given):
        table = as_table(one, names)
        if len({key_of(name).removesuffix("^2") for name in table}) < len(table):
            raise InputError(f"a point gives two values for one of {', '.join(map(str, table))}")
        numbers = numbers_at(table, [x for x in table if is_symbol(diagram, key_of(x))], values)
        parameters = {key_of(name): x for name, x in numbers.items()}
        variables = {name: parameters.pop(name) for name in diagram.variables if name in parameters}
        yield _Read(shown(table, numbers), variables, parameters)


def _scan(known: Known, points: Mapping[int, _Read], may_move_masses: bool) -> PointGroup | None:
    """Return the points as one scan, or None if a parameter that changes cannot be a variable."""
    first, *_ = tables = [read.parameters for read in points.values()]
    free = [name for name, x in first.items() if any(table[name] != x for table in tables)]
    diagram, symbols = diagram_of(known), dict[str, str]()
    if first:
        fixed = {name: x for name, x in first.items() if name not in free}
        diagram, symbols = with_parameters(diagram, fixed, free)
        known = known if same_diagram(diagram, diagram_of(known)) else diagram
    moving = set(diagram.variables) - set(() if may_move_masses else diagram.small)
    if not set(symbols.values()) <= moving:
        return None
    places = {}
    for index, (place, variables, parameters) in points.items():
        numbers = variables | {symbol: parameters[name] for name, symbol in symbols.items()}
        places[index] = place._replace(exact=in_order(diagram.variables, numbers))
    return PointGroup(known, places, {symbol: name for name, symbol in symbols.items()})
