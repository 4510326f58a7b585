"""The finite parts of the tetrahedra with one mass, in ball arithmetic.

Broadhurst (hep-th/9803091) reduced them to zeta(3), zeta(4), C = Cl2(pi/3), and two double sums,

    U = sum over m > n > 0 of (-1)^(m+n) / (m^3 n),
    V = sum over m > n > 0 of (-1)^m cos(2 pi n/3) / (m^3 n).
"""

from collections.abc import Sequence

from flint import acb, arb, ctx, fmpq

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


def named_constant(name: str) -> arb:
    """At FLINT's working precision."""
    three, four, square, u, v = _TABLE[name]
    clausen = acb(fmpq(1, 3)).exp_pi_i().polylog(2).imag
    total = arb(3).zeta() * three + arb(4).zeta() * four + clausen**2 * square
    for multiple, root in [(u, acb(-1)), (v, acb(fmpq(2, 3)).exp_pi_i())]:
        if multiple:
            total += _at_one([acb(0), acb(0), acb(-1), -1 / root]).real * multiple
    return total


def _at_one(letters: Sequence[acb]) -> acb:
    """The iterated integral G(letters; 1), with its path split at 1/2.

    G(a_1 ... a_n; 1) is the sum over j of (-1)^j G(1 - a_j ... 1 - a_1; 1/2) G(a_(j+1) ...; 1/2).
    """
    firsts = _at_half([1 - letter for letter in letters])
    lasts = _at_half(letters[::-1])[::-1]
    return sum(
        (a * b * (-1) ** j for j, (a, b) in enumerate(zip(firsts, lasts, strict=True))), acb(0)
    )


def _at_half(inside_out: Sequence[acb]) -> list[acb]:
    """G at 1/2, after none, one, two ... of the integrations over dt/(t - a).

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
