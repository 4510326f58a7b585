"""The twelve three-loop masters with one mass that are no products.

Three of them are products of Gamma functions. The other nine are known in closed form as far as a
result through eps^0 needs them. The forms are those of Broadhurst and of Steinhauser, in our
conventions and with the sunset's Phi(n, 1, 1, 1) for their constants of weight three.

A master is written as a letter for each line of the tetrahedron: M is a line with the mass, 0 one
without, and - a line that is not there.
"""

from collections.abc import Sequence

from sympy import EulerGamma, Function, Mul, exp, gamma, pi, sqrt, zeta
from sympy import Rational as Q

from smallq.algebra.borders import Expression
from smallq.rewrite import den, eps
from smallq.rules.masters.notation import CLAUSEN, Phi, ShippedValue, k1, k2, k3

_SOURCE = "Broadhurst, hep-th/9803091; Steinhauser, hep-ph/0009029"
_MOMENTA: Sequence[Expression] = k1, k2, k3, k1 - k2, k1 - k3, k2 - k3

z2, z3, z4, z5 = map(zeta, range(2, 6))
phi1, phi2 = Phi(1, 1, 1, 1), Phi(2, 1, 1, 1)
B4, DN, DM, D3, D4, D5, D6 = (Function(x)() for x in ("B4", "DN", "DM", "D3", "D4", "D5", "D6"))


def bubble(shape: str) -> Expression:
    lines = zip(_MOMENTA, shape, strict=True)
    return 1 / Mul(*(den(k, int(letter == "M")) for k, letter in lines if letter != "-"))


def in_gammas(name: str, shape: str, value: Expression) -> ShippedValue:
    return ShippedValue(name, bubble(shape), exp(3 * EulerGamma * eps) * value, _SOURCE)


def tabled(name: str, shape: str, pole: int, coefficients: Sequence[Expression]) -> ShippedValue:
    """State the coefficients from eps^-pole on."""
    return ShippedValue(name, bubble(shape), dict(enumerate(coefficients, -pole)), _SOURCE)


three_loops = [
    in_gammas(
        "Banana1",
        "-000M-",
        gamma(1 - eps) ** 3 * gamma(2 * eps - 1) * gamma(3 * eps - 2) / gamma(2 - eps),
    ),
    in_gammas(
        "Banana2",
        "-00MM-",
        (gamma(1 - eps) ** 2 * gamma(eps) * gamma(2 * eps - 1) ** 2 * gamma(3 * eps - 2))
        / (gamma(2 - eps) * gamma(4 * eps - 2)),
    ),
    in_gammas(
        "FiveLines1",
        "-0000M",
        -(gamma(1 - eps) ** 4 * gamma(eps) ** 2 * gamma(2 - 3 * eps) * gamma(3 * eps - 1))
        / (gamma(2 - 2 * eps) ** 2 * gamma(2 - eps)),
    ),
    tabled(
        "Banana3",
        "0-MM-M",
        3,
        [
            1,
            Q(15, 4),
            Q(65, 8) + 3 * z2 / 2,
            Q(135, 16) + 45 * z2 / 8 - z3 + 3 * CLAUSEN,
            Q(-763, 32) + (195 * z2 - 60 * z3 + 57 * z4) / 16 + (45 * CLAUSEN - 9 * phi1) / 2,
        ],
    ),
    tabled(
        "Banana4",
        "-MMMM-",
        3,
        [
            2,
            Q(23, 3),
            Q(35, 2) + 3 * z2,
            Q(275, 12) + 23 * z2 / 2 - 2 * z3,
            Q(-189, 8) + 105 * z2 / 4 + 89 * z3 / 3 + 57 * z4 / 8,
            Q(-14917, 48)
            + (550 * z2 + 4200 * z3 - 2251 * z4) / 16
            - 3 * z2 * z3
            - 6 * z5 / 5
            + 16 * B4,
        ],
    ),
    tabled(
        "FiveLines3",
        "00-MMM",
        3,
        [
            Q(2, 3),
            Q(11, 3),
            14 + 2 * z2 - 2 * CLAUSEN,
            Q(139, 3) + 21 * z2 / 2 - z3 / 3 - 10 * CLAUSEN + phi1 + 2 * sqrt(3) * pi**3 / 27,
        ],
    ),
    tabled(
        "FiveLines5",
        "-MMMMM",
        3,
        [
            1,
            Q(17, 3),
            Q(67, 3) + 3 * z2 / 2 - 4 * CLAUSEN,
            Q(229, 3) + 17 * z2 / 2 - 7 * z3 - 20 * CLAUSEN + 2 * phi1,
            Q(731, 3)
            + (536 * z2 + 57 * z4) / 16
            - 109 * z3 / 3
            - (68 + 6 * z2) * CLAUSEN
            + 10 * phi1
            + 2 * phi2
            - 3 * D5,
        ],
    ),
    tabled("TetrahedronN", "00MM00", 1, [2 * z3, DN]),
    tabled("TetrahedronM", "000MMM", 1, [2 * z3, DM]),
    tabled("Tetrahedron3", "00MM0M", 1, [2 * z3, D3]),
    tabled("Tetrahedron4", "00MMMM", 1, [2 * z3, D4]),
    tabled("Tetrahedron6", "MMMMMM", 1, [2 * z3, D6]),
]
