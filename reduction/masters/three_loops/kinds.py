"""The twelve three-loop masters with one mass that are no products.

Each is a function of its squared mass x, and goes like x^(6 - lines - 3 eps). Three of them are
products of Gamma functions. The other nine are known in closed form as far as a result through
eps^0 needs them. Past that, NAMEeps(k) is the coefficient of eps^k in NAME(1).

The closed forms are those of Broadhurst (hep-th/9803091) and Steinhauser (hep-ph/0009029), in our
conventions and with the sunset's Phi(k, 1, 1, 1) for their constants of weight three.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.master import Master
from smallq.reduction.masters.kind import PI, EpsSeries, MasterKind, eps_term, zeta_atom
from smallq.reduction.masters.sunset import CLAUSEN, SQRT3, phi_atom
from smallq.reduction.masters.three_loops import broadhurst
from smallq.reduction.masters.three_loops.shapes import has_shape
from smallq.rewrite.factors import Momenta
from smallq.rewrite.momenta import TETRAHEDRON

_ZERO, _ONE = Formula(), Formula.number(1)
_PHIS = [phi_atom(order, [_ONE] * 3) for order in (1, 2)]


@dataclass
class _OneMass(MasterKind, ABC):
    name: str
    shape: str
    pole: int
    arity = 1
    loops = 3

    def covers(self, loops: int, masses: int) -> bool:
        return loops == self.loops and masses <= 1

    def arguments(self, momenta: Momenta, masses: Sequence[Formula]) -> Sequence[Formula] | None:
        massive = list(dict.fromkeys(filter(None, masses)))
        is_it = len(massive) == 1 and has_shape(self.shape, momenta, [*map(bool, masses)])
        return massive if is_it else None

    def integral(self, arguments: Sequence[Formula]) -> Master[Formula]:
        masses = tuple(arguments[0] if letter == "M" else _ZERO for letter in self.shape)
        indices = tuple(int(letter != "-") for letter in self.shape)
        return Master(Family.of(TETRAHEDRON, masses), indices)

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        (x,) = arguments
        scale = series.value(x) ** self.shape.count("-") * series.exp(
            -3 * series.eps * series.log(x)
        )
        return series.cut(scale * self._at_one(series))

    @abstractmethod
    def _at_one(self, series: EpsSeries) -> fmpq_mpoly: ...


@dataclass
class _Gammas(_OneMass):
    """In Euclidean space, the product of Gamma(n + m eps)^p over all (n, m, p)."""

    factors: Sequence[tuple[int, int, int]]

    def _at_one(self, series: EpsSeries) -> fmpq_mpoly:
        return series.gammas(self.factors) * (-1 if self.shape.count("-") % 2 else 1)


class _Constants:
    """z2, z3, ... are zeta values, and c is sqrt(3) Cl2(pi/3)."""

    def __init__(self, series: EpsSeries) -> None:
        self._ring = ring = series.ring
        self.z2, self.z3, self.z4, self.z5 = map(series.zeta, range(2, 6))
        self.c = ring[SQRT3] * ring[CLAUSEN]
        self.phi, self.phi2 = (ring[atom] for atom in _PHIS)
        self.root_pi3 = ring[SQRT3] * ring[PI] ** 3

    def __getitem__(self, name: str) -> fmpq_mpoly:
        return self._ring[Atom(name)]


@dataclass
class _Tabled(_OneMass):
    """`known` gives the coefficients from the pole on."""

    known: Callable[[_Constants], Sequence[fmpq_mpoly | Number]]

    def _named(self, power: int) -> Atom:
        return eps_term(power, USUAL_DIMENSION, Atom(self.name, (_ONE,)))

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        named = [self._named(n - self.pole) for n in reversed(range(depth))]
        return [
            *named,
            *map(Atom, broadhurst.NAMES),
            *_PHIS,
            SQRT3,
            CLAUSEN,
            *map(zeta_atom, (3, 5)),
        ]

    def _at_one(self, series: EpsSeries) -> fmpq_mpoly:
        terms = list(self.known(_Constants(series)))
        terms += [series.ring[self._named(n - self.pole)] for n in range(len(terms), series.depth)]
        return series.ring.sum(series.eps**n * term for n, term in enumerate(terms))


Q = fmpq
THREE_LOOPS: tuple[_OneMass, ...] = (
    _Gammas("Banana1", "-000M-", 2, [(1, -1, 3), (-1, 2, 1), (-2, 3, 1), (2, -1, -1)]),
    _Gammas(
        "Banana2",
        "-00MM-",
        3,
        [(1, -1, 2), (0, 1, 1), (-1, 2, 2), (-2, 3, 1), (2, -1, -1), (-2, 4, -1)],
    ),
    _Gammas(
        "FiveLines1",
        "-0000M",
        3,
        [(1, -1, 4), (0, 1, 2), (2, -2, -2), (2, -3, 1), (-1, 3, 1), (2, -1, -1)],
    ),
    _Tabled(
        "Banana3",
        "0-MM-M",
        3,
        lambda c: [
            1,
            Q(15, 4),
            Q(65, 8) + 3 * c.z2 / 2,
            Q(135, 16) + 45 * c.z2 / 8 - c.z3 + 3 * c.c,
            Q(-763, 32) + (195 * c.z2 - 60 * c.z3 + 57 * c.z4) / 16 + (45 * c.c - 9 * c.phi) / 2,
        ],
    ),
    _Tabled(
        "Banana4",
        "-MMMM-",
        3,
        lambda c: [
            2,
            Q(23, 3),
            Q(35, 2) + 3 * c.z2,
            Q(275, 12) + 23 * c.z2 / 2 - 2 * c.z3,
            Q(-189, 8) + 105 * c.z2 / 4 + 89 * c.z3 / 3 + 57 * c.z4 / 8,
            Q(-14917, 48)
            + (550 * c.z2 + 4200 * c.z3 - 2251 * c.z4) / 16
            - 3 * c.z2 * c.z3
            - 6 * c.z5 / 5
            + 16 * c["B4"],
        ],
    ),
    _Tabled(
        "FiveLines3",
        "00-MMM",
        3,
        lambda c: [
            Q(2, 3),
            Q(11, 3),
            14 + 2 * c.z2 - 2 * c.c,
            Q(139, 3) + 21 * c.z2 / 2 - c.z3 / 3 - 10 * c.c + c.phi + 2 * c.root_pi3 / 27,
        ],
    ),
    _Tabled(
        "FiveLines5",
        "-MMMMM",
        3,
        lambda c: [
            1,
            Q(17, 3),
            Q(67, 3) + 3 * c.z2 / 2 - 4 * c.c,
            Q(229, 3) + 17 * c.z2 / 2 - 7 * c.z3 - 20 * c.c + 2 * c.phi,
            Q(731, 3)
            + (536 * c.z2 + 57 * c.z4) / 16
            - 109 * c.z3 / 3
            - (68 + 6 * c.z2) * c.c
            + 10 * c.phi
            + 2 * c.phi2
            - 3 * c["D5"],
        ],
    ),
    _Tabled("TetrahedronN", "00MM00", 1, lambda c: [2 * c.z3, c["DN"]]),
    _Tabled("TetrahedronM", "000MMM", 1, lambda c: [2 * c.z3, c["DM"]]),
    _Tabled("Tetrahedron3", "00MM0M", 1, lambda c: [2 * c.z3, c["D3"]]),
    _Tabled("Tetrahedron4", "00MMMM", 1, lambda c: [2 * c.z3, c["D4"]]),
    _Tabled("Tetrahedron6", "MMMMMM", 1, lambda c: [2 * c.z3, c["D6"]]),
)
