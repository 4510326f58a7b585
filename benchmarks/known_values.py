"""Values of diagrams from closed forms and from quadrature. None of this uses smallq.

Arguments x, y, ... are squared masses, and s needs a small imaginary part on a cut.
"""

from itertools import combinations, pairwise

import mpmath as mp
import numpy as np


def bubble(x, y, s):
    """The finite part of the one-loop self-energy, in the form of Denner, arXiv:0709.1075."""
    if not y:
        return 2 - mp.log(x) + (x - s) / s * mp.log(1 - s / x)
    product = mp.sqrt(x * y)
    half = (x + y - s) / (2 * product)
    r = half + mp.sqrt(half**2 - 1)
    return (
        2
        - mp.log(product)
        + ((x - y) * mp.log(y / mp.mpmathify(x)) / 2 - product * (1 / r - r) * mp.log(r)) / s
    )


def dotted(x, y, s):
    step = mp.mpf(10) ** -60
    return (bubble(x + step, y, s) - bubble(x - step, y, s)) / (2 * step)


def triangle(x, s):
    """One mass and two light-like legs."""
    beta = mp.sqrt(1 - 4 * x / s)
    return mp.log((beta - 1) / (beta + 1)) ** 2 / (2 * s)


def sunset(s):
    """The finite part of the sunset with squared masses 1, 0, 0."""
    logarithm = (1 - s**2) / (2 * s) * mp.log(1 - s)
    return mp.polylog(2, s) - logarithm - 13 * s / 8 + 3 + mp.pi**2 / 4


def general_triangle(masses, invariants, s):
    """The triangle whose leg between the lines i and j has the square s invariants[i + j - 1].

    This is minus the integral of 1/F over the Feynman parameters a, b, 1 - a - b, with that over
    b done in closed form.
    """

    def denominator(a, b):
        weights = (1 - a - b, a, b)
        pairs = zip(combinations(weights, 2), invariants, strict=True)
        return mp.fdot(weights, masses) - s * sum(u * v * c for (u, v), c in pairs)

    def quadratic(f):
        second = (f(1) + f(-1)) / 2 - f(0)
        return second, (f(1) - f(-1)) / 2, f(0)

    def discriminant(a):
        second, first, constant = quadratic(lambda b: denominator(a, b))
        return first**2 - 4 * second * constant

    def over_b(a):
        second, first, _ = quadratic(lambda b: denominator(a, b))
        root = mp.sqrt(discriminant(a))
        zeros = ((sign * root - first) / (2 * second) for sign in (1, -1))
        logarithms = [mp.log(1 - (1 - a) / zero) for zero in zeros]
        return (logarithms[0] - logarithms[1]) / root

    breaks = {mp.mpf(0), mp.mpf(1)}
    for edge in (discriminant, lambda a: denominator(a, 0), lambda a: denominator(a, 1 - a)):
        second, first, constant = quadratic(edge)
        root = mp.sqrt(first**2 - 4 * second * constant)
        zeros = (mp.re((sign * root - first) / (2 * second)) for sign in (1, -1) if second)
        breaks |= {zero for zero in zeros if 0 < zero < 1}
    return -mp.quad(over_b, sorted(breaks), maxdegree=7)


def _nodes(breaks, step):
    """Tanh-sinh nodes and weights for the whole real line, with a row for each row of breaks."""
    u = np.arange(-3, 3 + step / 2, step)
    rise = np.exp(np.pi * np.sinh(u))
    slope = step * np.pi * np.cosh(u) * rise
    edges = np.sort(breaks, axis=1).T[:, :, None]
    scale = edges[-1] - edges[0]
    # The integrand falls like a power, so the two tails stop short of where it loses all digits.
    tail = (rise < 1e7) * slope * scale
    pieces = [(edges[0] - scale * rise, tail), (edges[-1] + scale * rise, tail)]
    pieces += [
        (a + (b - a) * rise / (1 + rise), (b - a) * slope / (1 + rise) ** 2)
        for a, b in pairwise(edges)
    ]
    return (np.concatenate(column, axis=1) for column in zip(*pieces, strict=True))


def kite(masses, s, step=1 / 16):
    """The kite with the lines k, k + q, l, l + q, k - l, in double precision.

    This is the double integral of Kreimer, Phys. Lett. B273 (1991) 277.
    """
    squares = [mass / complex(s) for mass in masses]
    r1, r2, r4, r5, r3 = (np.sqrt(square).real for square in squares)
    inner = np.array([r4, -r4, -1 + r5, -1 - r5])
    (x,), (outer_weights,) = _nodes(
        np.array([[r1, -r1, -1 + r2, -1 - r2, *(inner + r3), *(inner - r3)]]), step
    )
    y, weights = _nodes(np.column_stack([np.tile(inner, (len(x), 1)), x + r3, x - r3]), step)
    x = x[:, None]
    w1, w2, w4, w5, w3 = (
        np.sqrt(z * z - square + 1e-100j)
        for z, square in zip((x, x + 1, y, y + 1, x - y), squares, strict=True)
    )
    # The four logarithms nearly cancel, so they are taken as log(1 - ratio).
    below = (w1 + w3 + w5) * (w2 + w3 + w4)
    with np.errstate(all="ignore"):
        ratio = (w1 - w2) * (w4 - w5) / below
        logarithm = (
            np.log(w1 + w3 + w4)
            + np.log(w2 + w3 + w5)
            - np.log(w1 + w3 + w5)
            - np.log(w2 + w3 + w4)
        )
        series = -sum(ratio**n / (n + 1) for n in range(6))
        values = np.where(abs(ratio) < 1e-2, series, logarithm / ratio) / (
            below * (w1 + w2) * (w4 + w5)
        )
    return -4 / complex(s) * outer_weights @ (np.nan_to_num(values) * weights).sum(axis=1)
