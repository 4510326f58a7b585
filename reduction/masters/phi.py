"""The transcendental part of the two-loop master, in ball arithmetic.

The three masses span a triangle with angles t_i. With the Kallen function L,

    eps R = (-L)^(1/2 - eps) [ f(t_1) + f(t_2) + f(t_3) - f(pi) ],
    f(t) = the integral of (2 sin)^(2 eps) from 0 to t,

and by continuation where there is no such triangle (Davydychev, hep-ph/9910224). Each integral
is a 2F1 in sin(t_i)^2, taken in a form whose series has an argument of at most 1/2.
"""

from functools import lru_cache

from flint import acb, acb_series, arb, ctx, fmpq

from smallq.algebra.precision import series_length, working_precision

_HALF = fmpq(1, 2)
_Parameter = acb_series | fmpq | int


def phi(order: int, x: fmpq, y: fmpq, z: fmpq) -> arb:
    """Return the coefficient of eps^order in R, at FLINT's working precision.

    One mass may be zero.
    """
    return _remainder(x, y, z, 4 * (order // 4) + 6, ctx.prec)[order + 1]


@lru_cache(maxsize=256)
def _remainder(x: fmpq, y: fmpq, z: fmpq, length: int, precision: int) -> list[arb]:
    """Return the coefficients of eps R."""
    kallen = (x + y - z) ** 2 - 4 * x * y
    if not kallen:
        return [arb(0)] * length
    with series_length(length), working_precision(precision + 30):
        eps = acb_series([0, 1])
        # With a massless line, the angles at its two ends cancel each other.
        corners = [(a, b, c) for a, b, c in ((x, y, z), (y, z, x), (z, x, y)) if a and b]
        total = sum((_corner(a, b, c, eps) for a, b, c in corners), eps * 0)
        if kallen < 0:
            whole = arb.pi() * (1 + 2 * eps).gamma() * (1 + eps).rgamma() ** 2
            count = sum(_wholes(a, b, c) for a, b, c in corners) - 1
            total += whole * _power(-kallen, arb(_HALF) - eps) * arb(count)
        coefficients = [c.real for c in total.coeffs()]
    return coefficients + [arb(0)] * (length - len(coefficients))


def _wholes(x: fmpq, y: fmpq, z: fmpq) -> fmpq:
    """Return how many integrals from 0 to pi `_corner` leaves out."""
    if 2 * (x + y - z) ** 2 < 4 * x * y:
        return _HALF
    return fmpq(int(x + y < z))


def _power(base: fmpq, exponent: acb_series) -> acb_series:
    return (exponent * arb(base).log()).exp()


def _hypergeometric(a: _Parameter, b: _Parameter, c: _Parameter, argument: fmpq) -> acb_series:
    def series(value: _Parameter) -> acb_series:
        return value if isinstance(value, acb_series) else acb_series([acb(value)])

    return acb_series.hypgeom([series(a), series(b)], [series(c)], series(argument))


def _corner(x: fmpq, y: fmpq, z: fmpq, eps: acb_series) -> acb_series:
    """Return the integral up to the angle between x and y, with its factor (-L)^(1/2 - eps)."""
    half, side = arb(_HALF), x + y - z
    cosine2 = side**2 / (4 * x * y)
    sine2 = 1 - cosine2
    if sine2 > _HALF:  # Integrate from pi/2.
        series = _hypergeometric(_HALF, half - eps, 3 * _HALF, cosine2)
        return -_power(x * y * sine2, -eps) * arb(sine2).sqrt() * arb(side) * series
    scale = _power(x * y, -eps) * arb(sine2 * side) / (1 + 2 * eps)
    if sine2 >= 0:
        return scale * _hypergeometric(1, 1 + eps, 3 * half + eps, sine2)
    if sine2 >= -1:  # Pfaff's transformation.
        return scale * _hypergeometric(1, _HALF, 3 * half + eps, -sine2 / cosine2) / arb(cosine2)
    # The transformation to 1/(1 - w). The poles of its two parts cancel.
    first = (half + eps) * _hypergeometric(1, _HALF, 1 - eps, 1 / cosine2)
    gammas = (3 * half + eps).gamma() * (1 - eps).gamma() / arb.pi().sqrt()
    second = gammas * _power(cosine2, -eps) * _power(-sine2 / cosine2, -half - eps)
    return scale * acb_series((first - second).coeffs()[1:]) / arb(cosine2)
