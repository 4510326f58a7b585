"""The conformal map of the cut plane on the unit disc."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, acb_poly

from smallq.algebra.complex import ZERO, Complex

if TYPE_CHECKING:
    from smallq.numerics.continuation.arithmetic import Complexes


class ConformalMap(NamedTuple):
    """The conformal map takes the t plane, cut outwards from 1/right and from 1/left, to |w| < 1.

    w = (u - v)/(u + v) with u = sqrt(1 - left t) and v = sqrt(1 - right t). A zero stands for
    no cut. On a cut t is t(1 + i0), which is Feynman's m^2 - i0.
    """

    right: Complex
    left: Complex = ZERO

    def __call__(self, t: Complex) -> acb:
        u, v = (_root(side.times(t)) for side in (self.left, self.right))
        return (u - v) / (u + v)

    @property
    def infinity(self) -> complex:
        """This is the image of t = infinity, or of its mirror image, for two cuts on the
        real axis.
        """
        if self.left == ZERO:
            return -1
        u, v = (
            abs(float(side.real / (self.right.real - self.left.real))) ** 0.5 for side in self[::-1]
        )
        return complex(u, -v) / complex(u, v)

    def on_array(self, t: "Complexes") -> "Complexes":
        """Return the images of a complex NumPy array, in double precision."""
        import numpy as np

        right, left = map(complex, self)
        squares = (1 - side * t for side in (left, right))
        u, v = (np.where(x.imag == 0, np.sqrt(x.real + 0j).conj(), np.sqrt(x)) for x in squares)
        return np.asarray((right - left) * t / (u + v) ** 2)

    def compose(self, coefficients: Sequence[acb]) -> list[acb]:
        """Return the Taylor coefficients in w of a series in t."""
        count, right, left = len(coefficients), self.right.ball, self.left.ball
        # t = 4w / (right (1 + w)^2 - left (1 - w)^2)
        ratio = 2 * (right + left) / (right - left)
        inverse = [acb(0), 4 / (right - left)]
        while len(inverse) < count:
            inverse.append(-ratio * inverse[-1] - inverse[-2])
        t, total = acb_poly(inverse), acb_poly([])
        for done, coefficient in enumerate(reversed(coefficients), start=1):
            total = (total * t.truncate(done)).truncate(done) + coefficient
        return [total[n] for n in range(count)]


def _root(product: Complex) -> acb:
    root = Complex(1 - product.real, -product.imag).ball.sqrt()
    return root if product.imag else root.conjugate()
