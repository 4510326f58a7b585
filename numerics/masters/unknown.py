"""A master of no known kind, which is named by its lines and has no number.

Bubble(line(k(1), 2, 1), line(k(1) - k(2), 0, 3), ...) has the lines 1/(k1^2 - 2) and
1/((k1 - k2)^2)^3, and so on. The loop momenta are chosen so that equal integrals look the same.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.families.master import Master, MasterLine
from smallq.numerics.masters.kind import EpsSeries, MasterKind, by_size
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.errors import UnsupportedError

INNER_NAMES = _LINE, _LOOP = "line", "k"
NO_NUMBERS = (
    "smallq has numbers only for masters with up to two loops, or with three loops and one mass"
)


_Line = MasterLine[Formula]


class Unknown(MasterKind):
    name, arity, pole = "Bubble", 0, 0

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        raise UnsupportedError(f"{NO_NUMBERS}; `expand --exact-in-d` gives the sum of masters")


def unknown_master(master: Master[Formula]) -> Atom:
    def place(line: _Line) -> tuple[object, ...]:
        k = line.momentum
        return sum(map(abs, k)), [-abs(x) for x in k], k, by_size(line.mass), line.power

    routings = (sorted(routing, key=place) for routing in _routings(master.lines))
    least = min(routings, key=lambda routing: [*map(place, routing)], default=master.lines)
    return Atom(Unknown.name, tuple(map(_formula, least)))


def _routings(lines: Sequence[_Line]) -> Iterator[list[_Line]]:
    momenta = fmpq_mat([list(line.momentum) for line in lines])
    denominators = [list(line.momentum) for line in lines if line.power > 0]
    for basis in map(fmpq_mat, map(list, permutations(denominators, momenta.ncols()))):
        rows = (momenta * basis.inv()).tolist() if abs(basis.det()) == 1 else []
        for signs in product((1, -1), repeat=momenta.ncols() - 1) if rows else ():
            turned = ([x * sign for x, sign in zip(k, (1, *signs), strict=True)] for k in rows)
            yield [x._replace(momentum=_oriented(k)) for x, k in zip(lines, turned, strict=True)]


def _oriented(momentum: Sequence[fmpq]) -> tuple[fmpq, ...]:
    return tuple(momentum) if next(filter(None, momentum)) > 0 else tuple(-x for x in momentum)


def _formula(line: _Line) -> Formula:
    loops = (Atom(_LOOP, (Formula.number(n + 1),)) for n in range(len(line.momentum)))
    terms = (Term(x, ((k, 1),)) for x, k in zip(line.momentum, loops, strict=True) if x)
    return Formula.of(Atom(_LINE, (Formula(tuple(terms)), line.mass, Formula.number(line.power))))
