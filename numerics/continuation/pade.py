"""Pade approximants: the whole staircase as one continued fraction, or a single one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb, acb_mat, acb_poly, ctx

from smallq.numerics.precision import magnitude


class PrecisionLostError(ArithmeticError):
    """The balls have grown too wide to go on."""


@dataclass(frozen=True)
class ContinuedFraction:
    """a_0 w^k_0 / (1 + a_1 w^k_1 / (1 + ...)), whose convergents are [0/0], [0/1], [1/1], ...

    A degenerate block of the Pade table shows as a k above 1, and a rational function as a
    fraction that ends early. So no singular linear system is ever solved.
    `spare` counts the last Taylor coefficients, which confirmed the fraction without adding to it.
    """

    links: tuple[tuple[acb, int], ...]
    spare: int

    @staticmethod
    def of(coefficients: Sequence[acb], bits: int) -> "ContinuedFraction":
        """Viskovatov's algorithm. Raises PrecisionLostError unless `bits` bits survive."""
        links: list[tuple[acb, int]] = []
        rest, previous, known = acb_poly(list(coefficients)), acb_poly([1]), len(coefficients)
        sizes = [max(map(magnitude, coefficients))] * known
        while (power := _first_term(rest, sizes[:known])) is not None:
            leading = rest[power]
            if leading.rel_accuracy_bits() < bits:
                raise PrecisionLostError
            links.append((leading, power))
            known -= power
            current = rest.right_shift(power) * (1 / leading)
            rest = acb_poly([0, *(previous - current).truncate(known).coeffs()[1:]])
            previous, sizes = current, [0.0] * known
        return ContinuedFraction(tuple(links), known - 1)

    def convergents(self, w: acb) -> list[acb]:
        above, below = (acb(1), acb(0)), (acb(0), acb(1))
        values = []
        for coefficient, power in self.links:
            link = coefficient * w**power
            # Midpoints: the radii of this recurrence grow far faster than its errors.
            above = above[1], (above[1] + link * above[0]).mid()
            below = below[1], (below[1] + link * below[0]).mid()
            values.append(above[1] / below[1])
        return values

    def on_array(self, w: Any) -> Any:
        """The last convergent in double precision, for a complex NumPy array."""
        tail = w * 0
        for coefficient, power in reversed(self.links):
            tail = complex(coefficient) * (w if power == 1 else w**power) / (1 + tail)
        return tail


def _first_term(series: acb_poly, sizes: Sequence[float]) -> int | None:
    for power, size in enumerate(sizes):
        if not series[power].contains(0):
            return power
        if magnitude(series[power].rad()) > size - ctx.prec / 3:
            raise PrecisionLostError
    return None


def approximant(coefficients: Sequence[acb], above: int, below: int, w: acb) -> acb:
    """[above/below] at w. In a degenerate block it is the smaller approximant that equals it."""
    series = acb_poly(list(coefficients[: above + below + 1]))
    while below > 0 and above >= 0:
        rows = range(above + 1, above + below + 1)
        system = [[series[n - m] if n >= m else 0 for m in range(1, below + 1)] for n in rows]
        try:
            solution = acb_mat(system).solve(acb_mat([[-series[n]] for n in rows]))
        except ZeroDivisionError:
            above, below = above - 1, below - 1
            continue
        denominator = acb_poly([1, *solution.entries()])
        return (series * denominator).truncate(above + 1)(w) / denominator(w)
    return series.truncate(max(above + 1, 0))(w)
