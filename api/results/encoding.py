"""The format of a saved series: JSON with the diagram, a format version and a checksum."""

from flint import fmpq_poly

from smallq.algebra.borders import Json
from smallq.algebra.encoding import polynomial_json, read_polynomial, read_rational
from smallq.algebra.formula import Atom, Formula, Term, arguments_of
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring
from smallq.families.ratios import in_ratios
from smallq.reading.diagram import from_source
from smallq.reduction.masters.by_lines import INNER_NAMES
from smallq.reduction.masters.closed_forms import ClosedForm, closed_form_json, read_closed_form
from smallq.reduction.masters.eps_series import NoSeriesError
from smallq.reduction.masters.master import NamedMaster, arity_of
from smallq.reduction.settings import UsersRule
from smallq.reduction.weights import ExactWeight, SeriesWeight, Summand, WeightedSum
from smallq.results.equations import equation_json, read_equation
from smallq.results.files import Format
from smallq.results.migrations import migrated, with_missing_scales
from smallq.series.coefficients import Coefficients, Order

FORMAT = Format("series", 3, "expand -o")


def encoded(series: Coefficients) -> Json:
    ring = series.in_ratios.scalars
    weights = (x.weight for part in (series, *series.scales) for o in part.orders for x in o)
    pole = max((x.pole for x in weights if isinstance(x, SeriesWeight)), default=0)

    def orders(part: Coefficients) -> Json:
        return [
            [
                {
                    "powers": list(key),
                    "master": [_atom(x, ring) for x in master.factors],
                    **_weight(weight, pole),
                }
                for key, weights in sorted(order.by_monomial().items())
                for master, weight in weights.items()
            ]
            for order in part.orders
        ]

    content = {
        "diagram": dict(series.diagram.source),
        "variables": list(series.diagram.variables),
        "eps": series.eps,
        "pole": pole,
        "method": series.method,
        "orders": orders(series),
        **({"scales": [*map(orders, series.scales)]} if series.scales else {}),
        **({"equation": equation_json(series.equation)} if series.equation else {}),
        **({"rules": [rule._asdict() for rule in series.rules]} if series.rules else {}),
        **({"masters": [*map(closed_form_json, series.masters)]} if series.masters else {}),
    }
    return FORMAT.sealed(content)


def _atom(atom: Atom, ring: Ring) -> Json:
    return [atom.name, *(_argument(x, ring) for x in arguments_of(atom))]


def _argument(formula: Formula, ring: Ring) -> Json:
    """A polynomial in the symbols, or else a sum of multiples of atoms."""
    atoms = [(c, x) for c, factors in formula.terms for x, _ in factors if isinstance(x, Atom)]
    if atoms:
        return {"atoms": [[str(c), _atom(atom, ring)] for c, atom in atoms]}
    return polynomial_json(formula.in_ring(ring))


def _weight(weight: ExactWeight | SeriesWeight, pole: int) -> Json:
    if isinstance(weight, SeriesWeight):
        return {"eps": [*map(str, weight.polynomial.left_shift(pole - weight.pole).coeffs())]}
    above, below = weight.function.numerator, weight.function.denominator
    return {"numerator": polynomial_json(above), "denominator": polynomial_json(below)}


def decoded(data: Json) -> Coefficients:
    """Data that is damaged raises one of Python's own errors."""
    content = FORMAT.opened(data)
    diagram = from_source(migrated(content["diagram"], data["version"]))
    if list(diagram.variables) != content["variables"]:
        raise ValueError("its variables are not those of its diagram")
    ring, pole = in_ratios(diagram).scalars, int(content["pole"])

    def orders(listed: Json) -> list[Order]:
        return [WeightedSum(_read_term(x, ring, pole) for x in entries) for entries in listed]

    eps = None if content["eps"] is None else int(content["eps"])
    series = Coefficients(diagram, eps, str(content["method"]), orders(content["orders"]))
    listed = content.get("rules", ())
    series.rules = tuple(UsersRule(str(x["name"]), str(x["statement"])) for x in listed)
    if "equation" in content:
        series.equation = read_equation(content["equation"])
    if content.get("scales"):
        series = series.with_scales(map(orders, content["scales"]))
    else:
        series = with_missing_scales(series)
    series.take_masters([*map(_read_users_form, content.get("masters", ()))])
    return series


def _read_users_form(data: Json) -> ClosedForm:
    try:
        (form := read_closed_form(data)).terms(0)
    except NoSeriesError as error:
        raise ValueError(f"the value of a master holds {error}") from None
    return form


def _read_term(
    entry: Json, ring: Ring, pole: int
) -> Summand[NamedMaster, ExactWeight | SeriesWeight]:
    monomial = tuple(entry["powers"])
    master = NamedMaster(tuple(_read_factor(ring, *factor) for factor in entry["master"]))
    if "eps" in entry:
        series = fmpq_poly([*map(read_rational, entry["eps"])])
        return Summand(monomial, master, SeriesWeight(series, pole))
    sides = (read_polynomial(entry[side], ring) for side in ("numerator", "denominator"))
    return Summand(monomial, master, ExactWeight(RationalFunction(*sides)))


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
