"""The format of a saved series: JSON with the diagram, a format version and a checksum.

A sum or a product of series is a list of nodes, each of which refers to earlier ones.
"""

from collections.abc import Sequence
from itertools import starmap

import msgspec
from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.borders import Json
from smallq.algebra.encoding import (
    SavedRow,
    as_json,
    formula_json,
    from_json,
    polynomial_json,
    read_formula,
    read_polynomial,
    read_rational,
)
from smallq.algebra.formula import Atom, Formula, Term, arguments_of
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key, Ring, constant_of
from smallq.families.curve import curve_ring
from smallq.families.family import Family, Indices
from smallq.families.linear import Vector
from smallq.families.products import Gram
from smallq.families.ratios import in_ratios
from smallq.reading.diagram import from_source
from smallq.reduction.elimination.certificate import System
from smallq.reduction.masters.by_lines import INNER_NAMES
from smallq.reduction.masters.closed_forms import ClosedForm, closed_form_json, read_closed_form
from smallq.reduction.masters.eps_series import NoSeriesError
from smallq.reduction.masters.master import NamedMaster, arity_of
from smallq.reduction.settings import UsersRule
from smallq.reduction.weights import ExactWeight, SeriesWeight, Summand, WeightedSum
from smallq.results.files import Format
from smallq.results.migrations import migrated, renamed, with_missing_scales
from smallq.results.numbers import limit_json, numbers_json, read_limit, read_numbers
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients, Order
from smallq.series.combined.coefficients import AnyContent, Combined
from smallq.series.combined.trees import (
    ExactFactor,
    SeriesNode,
    SeriesProduct,
    SeriesSum,
    Single,
    depths_in,
)
from smallq.series.equation.parts import Equation, Part


class _SavedPart(msgspec.Struct):
    integrals: tuple[int, ...]
    jacobian: fmpq
    momenta: Sequence[Vector]
    masses: list[fmpq]
    denominators: int
    gram: Gram
    masters: tuple[Indices, ...]
    rows: list[SavedRow]
    wanted: SavedRow


def equation_json(equation: Equation) -> Json:
    return as_json([*starmap(_saved_part, equation.parts)])


def _saved_part(system: System, integrals: tuple[int, ...], jacobian: fmpq) -> _SavedPart:
    curve = system.curve
    family = curve.momenta, [*map(constant_of, curve.masses)], len(curve.denominators), curve.gram
    rows, wanted = [*map(SavedRow.of, system.rows)], SavedRow.of(system.wanted)
    return _SavedPart(integrals, jacobian, *family, system.masters, rows, wanted)


def read_equation(parts: Json) -> Equation:
    """Return a saved equation.

    Whether it is the diagram's own is checked when it is used."""
    return Equation(tuple(map(_read_part, from_json(parts, list[_SavedPart], curve_ring()))))


def _read_part(part: _SavedPart) -> Part:
    masses, masters = map(curve_ring().constant, part.masses), part.masters
    family = Family.of(part.momenta, masses, part.gram, part.denominators)
    system = System(tuple([x.row] for x in part.rows), part.wanted.row, family, masters)
    ends = [*(block[-1] for block in system.blocks for _ in block), len(masters) - 1]
    for row, end in zip((*system.rows, system.wanted), ends, strict=True):
        if not row.denominator or not all(x and 0 <= n <= end for n, x in row.numerators.items()):
            raise ValueError("its equation has a faulty row")
    if any(len(indices) != len(family.lines) for indices in masters):
        raise ValueError("its equation has a faulty family")
    return Part(system, part.integrals, part.jacobian)


FORMAT = Format("series", 4, "expand -o")


class _SavedTerm(msgspec.Struct, omit_defaults=True):
    """A saved term has a weight that is either a series in `eps`, or a quotient."""

    powers: Key
    master: list[Json]
    eps: list[fmpq] | None = None
    numerator: fmpq_mpoly | None = None
    denominator: fmpq_mpoly | None = None


class _SavedRule(msgspec.Struct):
    name: str
    statement: str


class _SavedSeries(msgspec.Struct, omit_defaults=True):
    diagram: Json
    variables: tuple[str, ...]
    eps: int | None
    pole: int
    method: str
    orders: list[list[_SavedTerm]]
    scales: list[list[list[_SavedTerm]]] = msgspec.field(default_factory=list)
    equation: Json = None
    rules: list[_SavedRule] = msgspec.field(default_factory=list)
    masters: list[Json] = msgspec.field(default_factory=list)


def encoded(series: Coefficients) -> Json:
    ring, diagram = series.in_ratios.scalars, series.diagram
    weights = (x.weight for part in (series, *series.scales) for o in part.orders for x in o)
    pole = max((x.pole for x in weights if isinstance(x, SeriesWeight)), default=0)

    def term(key: Key, master: NamedMaster, weight: ExactWeight | SeriesWeight) -> _SavedTerm:
        factors = [_atom(x, ring) for x in master.factors]
        if isinstance(weight, SeriesWeight):
            return _SavedTerm(
                key, factors, weight.polynomial.left_shift(pole - weight.pole).coeffs()
            )
        return _SavedTerm(
            key, factors, None, weight.function.numerator, weight.function.denominator
        )

    def orders(part: Coefficients) -> list[list[_SavedTerm]]:
        every = (sorted(order.by_monomial().items()) for order in part.orders)
        return [[term(key, *x) for key, held in order for x in held.items()] for order in every]

    saved = _SavedSeries(
        diagram.source, diagram.variables, series.eps, pole, series.method, orders(series)
    )
    saved.scales, saved.rules = [*map(orders, series.scales)], [*starmap(_SavedRule, series.rules)]
    saved.equation = equation_json(series.equation) if series.equation else None
    saved.masters = [*map(closed_form_json, series.masters)]
    return FORMAT.sealed(as_json(saved))


def _atom(atom: Atom, ring: Ring) -> Json:
    return [atom.name, *(_argument(x, ring) for x in arguments_of(atom))]


def _argument(formula: Formula, ring: Ring) -> Json:
    """Return a polynomial in the symbols, or else a sum of multiples of atoms."""
    atoms = [(c, x) for c, factors in formula.terms for x, _ in factors if isinstance(x, Atom)]
    if atoms:
        return {"atoms": [[str(c), _atom(atom, ring)] for c, atom in atoms]}
    return polynomial_json(formula.in_ring(ring))


def decoded(data: Json) -> Coefficients:
    """Return the series of a diagram from its saved data.

    Data that is damaged raises one of Python's own errors.
    """
    content = FORMAT.opened(data)
    diagram = from_source(migrated(content["diagram"], data["version"]))
    saved = from_json(content, _SavedSeries, ring := in_ratios(diagram).scalars)
    if diagram.variables != saved.variables:
        raise ValueError("its variables are not those of its diagram")

    def orders(listed: list[list[_SavedTerm]]) -> list[Order]:
        return [WeightedSum(_read_term(x, ring, saved.pole) for x in terms) for terms in listed]

    series = Coefficients(diagram, saved.eps, saved.method, orders(saved.orders))
    series.rules = tuple(UsersRule(rule.name, rule.statement) for rule in saved.rules)
    series.equation = None if saved.equation is None else read_equation(saved.equation)
    if saved.scales:
        series = series.with_scales(map(orders, saved.scales))
    else:
        series = with_missing_scales(series)
    series.take_masters([*map(_read_users_form, saved.masters)])
    return series


def _read_users_form(data: Json) -> ClosedForm:
    try:
        (form := read_closed_form(data)).terms(0)
    except NoSeriesError as error:
        raise ValueError(f"the value of a master holds {error}") from None
    return form


def _read_term(
    entry: _SavedTerm, ring: Ring, pole: int
) -> Summand[NamedMaster, ExactWeight | SeriesWeight]:
    master = NamedMaster(tuple(_read_factor(ring, *factor) for factor in entry.master))
    if entry.eps is not None:
        return Summand(entry.powers, master, SeriesWeight(fmpq_poly(entry.eps), pole))
    if entry.numerator is None or entry.denominator is None:
        raise ValueError("a term has no weight")
    quotient = RationalFunction(entry.numerator, entry.denominator)
    return Summand(entry.powers, master, ExactWeight(quotient))


def _read_factor(ring: Ring, name: str, *arguments: Json) -> Atom:
    if arity_of(name) not in (None, len(arguments)):
        raise ValueError(f"{name} has the wrong arguments")
    return Atom(name, tuple(_read_argument(x, ring) for x in arguments))


def _read_argument(argument: Json, ring: Ring) -> Formula:
    if not isinstance(argument, dict):
        return Formula.expanded(read_polynomial(argument, ring))
    terms = []
    for text, (name, *inner) in argument["atoms"]:
        if name not in INNER_NAMES:
            raise ValueError("a master has an unknown part")
        atom = Atom(name, tuple(_read_argument(x, ring) for x in inner))
        terms.append(Term(read_rational(text), ((atom, 1),)))
    return Formula(tuple(terms))


def any_encoded(series: AnyContent) -> Json:
    if isinstance(series, BallCoefficients):
        return FORMAT.sealed(numbers_json(series))
    if isinstance(series, Coefficients):
        return encoded(series)
    numbers = {node: n for n, node in enumerate(depths_in(series.root))}

    def entry(node: SeriesNode) -> Json:
        if isinstance(node, Single):
            return any_encoded(node)
        if isinstance(node, ExactFactor):
            in_eps, in_d = map(formula_json, (node.in_eps, node.in_d))
            limit = {"limit": limit_json(node.limit)} if node.limit else {}
            return {"powers": dict(node.powers), "in_eps": in_eps, "in_d": in_d, **limit}
        return {
            "sum" if isinstance(node, SeriesSum) else "product": [numbers[x] for x in node.parts]
        }

    content = {"nodes": [*map(entry, numbers)], "assumptions": series.assumptions}
    return FORMAT.sealed(content)


def _single(data: Json) -> Single:
    return read_numbers(FORMAT.opened(data)) if "numbers" in data["series"] else decoded(data)


def any_decoded(data: Json) -> AnyContent:
    """Return a series of any kind from its saved data.

    Data that is damaged raises one of Python's own errors.
    """
    if "nodes" not in data["series"]:
        return _single(data)
    content, nodes = FORMAT.opened(data), list[SeriesNode]()
    for entry in content["nodes"]:
        if "sum" in entry:
            nodes.append(SeriesSum(tuple(nodes[n] for n in entry["sum"])))
        elif "product" in entry:
            first, second = entry["product"]
            nodes.append(SeriesProduct((nodes[first], nodes[second])))
        elif "powers" in entry:
            powers = tuple((name, int(n)) for name, n in entry["powers"].items())
            in_eps, in_d = (renamed(read_formula(entry[x])) for x in ("in_eps", "in_d"))
            limit = read_limit(entry["limit"]) if "limit" in entry else None
            nodes.append(ExactFactor(powers, in_eps, in_d, limit))
        else:
            nodes.append(_single(entry))
    assumptions = {name: dict(flags) for name, flags in content["assumptions"].items()}
    return Combined(nodes[-1], assumptions)
