"""The finite parts of the tetrahedra with one mass.

Broadhurst (hep-th/9803091) reduced them to zeta(3), zeta(4), C = Cl2(pi/3), and two double sums,

    U = sum over m > n > 0 of (-1)^(m+n) / (m^3 n),
    V = sum over m > n > 0 of (-1)^m cos(2 pi n/3) / (m^3 n).

The first is zeta(4)/2 + zeta(2) log(2)^2/2 - log(2)^4/12 - 2 Li_4(1/2).
"""

from collections.abc import Sequence

from flint import acb, arb, ctx, fmpq

from smallq.algebra.formula import PI, Atom, Formula, Term
from smallq.reduction.masters.eps_series import zeta_atom

# The multiples of zeta(3), zeta(4), C^2, U and V.
_TABLE: dict[str, tuple[int, fmpq, fmpq | int, int, int]] = {
    "B4": (0, fmpq(-5, 2), 0, -8, 0),
    "DN": (6, fmpq(-13, 2), 0, -8, 0),
    "DM": (6, fmpq(-11, 2), -4, 0, 0),
    "D3": (6, fmpq(-15, 4), -6, 0, 0),
    "D4": (6, fmpq(-77, 12), -6, 0, 0),
    "D5": (6, fmpq(-469, 27), fmpq(8, 3), 0, -16),
    "D6": (6, fmpq(-13), -4, -8, 0),
}
NAMES = tuple(_TABLE)


V31 = Atom("V31")
V31_DEFINITION = (
    "the sum of (-1)^m*cos(2*pi*n/3)/(m^3*n) over all n from 1 on and m from n+1 on, which is the "
    "integral of log(t)^2*log(1 - t + t^2)/(4*(1 + t)) over t from 0 to 1"
)


def formula(name: str) -> Formula:
    three, four, square, u, v = map(fmpq, _TABLE[name])
    log, number = Atom("log", (Formula.number(2),)), Formula.number
    clausen = Atom("Cl2", (Formula((Term(fmpq(1, 3), ((PI, 1),)),)),))
    terms = [
        Term(three, ((zeta_atom(3), 1),)),
        Term((four + u / 2) / 90, ((PI, 4),)),
        Term(square, ((clausen, 2),)),
        Term(u / 12, ((PI, 2), (log, 2))),
        Term(-u / 12, ((log, 4),)),
        Term(-2 * u, ((Atom("polylog", (number(4), number(fmpq(1, 2)))), 1),)),
        Term(v, ((V31, 1),)),
    ]
    return Formula(tuple(term for term in terms if term.coefficient))


def v31() -> arb:
    """Return the sum V, at FLINT's working precision."""
    return _at_one([acb(0), acb(0), acb(-1), -1 / acb(fmpq(2, 3)).exp_pi_i()]).real


def _at_one(letters: Sequence[acb]) -> acb:
    """Return the iterated integral G(letters; 1), with its path split at 1/2.

    G(a_1 ... a_n; 1) is the sum over j of (-1)^j G(1 - a_j ... 1 - a_1; 1/2) G(a_(j+1) ...; 1/2).
    """
    firsts = _at_half([1 - letter for letter in letters])
    lasts = _at_half(letters[::-1])[::-1]
    return sum(
        (a * b * (-1) ** j for j, (a, b) in enumerate(zip(firsts, lasts, strict=True))), acb(0)
    )


def _at_half(inside_out: Sequence[acb]) -> list[acb]:
    """Return G at 1/2, after none, one, two ... of the integrations over dt/(t - a).

    Each letter is zero or has a modulus of at least 1. So no Taylor coefficient exceeds 1.
    """
    count = ctx.prec + 8
    terms, found = [acb(1), *[acb(0)] * count], [acb(1)]
    for letter in inside_out:
        if letter == 0:
            terms = [acb(0), *(term / n for n, term in enumerate(terms) if n)]
        else:
            # The terms include their powers of 1/2, which keeps the balls from growing.
            carried, ratio, integrated = acb(0), 1 / (2 * letter), [acb(0)]
            for n, term in enumerate(terms[:-1], start=1):
                carried = (carried - term) * ratio
                integrated.append(carried / n)
            terms = integrated
        rest = arb(0, arb(2) ** -count)
        found.append(sum(terms, acb(rest, rest)))
    return found
