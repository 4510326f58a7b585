"""Runs the FORM programs for expansions, and checks that smallq reaches the same terms."""

import re
import tempfile
from pathlib import Path

import sympy
from flint import fmpq
from timing import Timed, timed

import smallq
from smallq.algebra.ring import Ring
from smallq.families.routing import route
from smallq.reduction.bubbles.sums import Index
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import numbered, products
from smallq.series.routes.recurrence import ROUTE, Steps

_HERE = Path(__file__).absolute().parent
_TRACES = _HERE.parent / "examples" / "higgs"
DIMENSION = 11
# The closed form of a bubble has poles at whole dimensions up to the sum of its indices.
LARGE_DIMENSION = 101
NAMES = ["s", "x1", "x2", "x3", "k11", "k12", "k22"]
Terms = dict[tuple[int, ...], fmpq]


def run(
    program: str, folder: Path, *, once: bool = False, library: Path = _TRACES, **values: object
) -> Timed:
    """Its output is what it writes to the file OUTPUT. It may include files from `library`."""
    from form_bin import form_command

    values["OUTPUT"] = "result.txt"
    definitions = [word for name, value in values.items() for word in ("-d", f"{name}={value}")]
    command = *form_command, "-q", "-p", f"{_HERE}:{library}", *definitions, _HERE / program
    found = timed(*command, folder=folder, once=once)
    return found._replace(output=(folder / "result.txt").read_text())


def form_terms(text: str, names: list[str]) -> Terms:
    terms = {}
    for sign, body in re.findall(r"([+-]?)([^+-]+)", re.sub(r"[\s\\]", "", text)):
        factors = body.split("*")
        coefficient = fmpq(factors.pop(0)) if body[0].isdigit() else fmpq(1)
        powers = {name: int(power or 1) for name, _, power in (f.partition("^") for f in factors)}
        terms[tuple(powers.get(name, 0) for name in names)] = (
            -coefficient if sign == "-" else coefficient
        )
    return terms


def smallq_terms(example: str, order: int) -> Terms:
    diagram = smallq.load(f"example:{example}")
    routed, momenta = route(diagram, diagram.integrals[0]), numbered("loop", 2)
    domain = ExactDomain([*ROUTE.generators(routed), "s"], fmpq(DIMENSION))
    recurrence = Steps([routed], domain, Settings())
    total = domain.sum(recurrence.averaged(level) for level in range(order + 1)).numerator
    ring = Ring(["s", *map(Index, range(3)), *products(momenta, momenta)])
    return {tuple(map(int, powers)): c for powers, c in ring.convert(total).terms()}


def checked_run(example: str, order: int, once: bool = False) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        found = run(
            "expand.frm", Path(folder), once=once, DIAGRAM=example, ORDER=order, D=DIMENSION
        )
    if (terms := form_terms(found.output, NAMES)) != smallq_terms(example, order):
        raise SystemExit(f"FORM and smallq differ on {example}")
    print(f"FORM and smallq reach the same {len(terms)} terms for {example} to order {order}")
    return found


def checked_amplitude(order: int, once: bool = False) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        found = run("amplitude.frm", Path(folder), once=once, ORDER=order, D=LARGE_DIMENSION)
    series = smallq.expand("example:higgs-two-loops", order, eps=None)
    at = {sympy.Symbol("d"): LARGE_DIMENSION, sympy.Function("Tadpole")(1): 1}
    ours = {(n,): fmpq(str(series.coefficient(n).subs(at))) for n in range(order + 1)}
    if form_terms(found.output, ["tau"]) != ours:
        raise SystemExit("FORM and smallq differ on H -> gamma gamma")
    return found
