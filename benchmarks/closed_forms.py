"""Integrals as functions of d, without the factor exp(gamma eps). None of this uses smallq.

Arguments x and y are squared masses, and s and t invariants. All may be complex, and a real one
that lies on a cut is moved off it as Feynman's prescription says.
"""

import mpmath as mp

_RADIUS, _PLACES = mp.mpf(2) ** -24, 16


def laurent(function, loops, dimension=4, eps=None):
    """By Cauchy's formula, the terms from eps^-8 to eps^7. With `eps`, just the value there."""

    def normalised(own):
        return function(dimension - 2 * own) * mp.exp(loops * mp.euler * own)

    if eps is not None:
        return {0: normalised(eps)}
    places = [_RADIUS * mp.expjpi(mp.mpf(2 * n + 1) / _PLACES) for n in range(_PLACES)]
    values = [*map(normalised, places)]
    return {n: mp.fdot(values, (x**-n for x in places)) / _PLACES for n in range(-8, 8)}


def _below(x, size=1):
    return mp.mpmathify(x) - 1j * size * mp.mpf(10) ** (-mp.mp.dps // 2)


def tadpole(d, x, n=1):
    return (-1) ** n * mp.gamma(n - d / 2) / mp.gamma(n) * _below(x) ** (d / 2 - n)


def _one_loop(d, a, b):
    """The Euclidean massless self-energy at q^2 = 1."""
    h = d / 2
    return mp.gammaprod([h - a, h - b, a + b - h], [a, b, d - a - b])


def _phase(power):
    """A line (P + i0)^-power is this times (-P - i0)^-power."""
    return mp.expjpi(-power)


def _chain(d, powers):
    """Massless lines between two vertices are a factor times one line, with this index."""
    total, index = _phase(sum(powers)), powers[0]
    for power in powers[1:]:
        total, index = total * _one_loop(d, index, power), index + power - d / 2
    return total, index


def massless_banana(d, s, powers):
    """Massless lines between two vertices, with any number of loops."""
    total, index = _chain(d, powers)
    return total * _below(-s) ** -index


def self_energy_with_one_mass(d, s, x):
    """The lines k^2 and (k + q)^2 - x."""
    h, mass = d / 2, _below(x)
    return -mp.gamma(1 - h) * mass ** (h - 2) * mp.hyp2f1(1, 2 - h, h, -_below(-s, 1.3) / mass)


def massless_box(d, s, t):
    """With four light-like legs (hep-th/0506068)."""
    eps, a, b = 2 - d / 2, _below(-s), _below(-t, 1.37)
    parts = (y**-eps * mp.hyp2f1(1, -eps, 1 - eps, 1 + y / x) for x, y in ((a, b), (b, a)))
    gammas = mp.gammaprod([1 + eps, 1 - eps, 1 - eps], [1 - 2 * eps])
    return 2 * gammas / (a * b * eps**2) * sum(parts)


def bubble_with_two_masses(d, x, y, massless):
    """Two massive lines and so many massless ones, all between two vertices."""
    h, total, index = d / 2, (-1) ** massless, 1
    for _ in range(massless - 1):
        total, index = total * _one_loop(d, index, 1), index + 1 - h
    a, b, c, x, y = 2 + index - d, 1 + index - h, 2 + 2 * index - d, _below(x), _below(y, 1.37)
    gammas = mp.gammaprod([h - index, b, b, a], [h, c])
    return total * gammas * x**-a * mp.hyp2f1(a, b, c, 1 - y / x)


def ladder_triangle(loops, first, second, third):
    """Massless, in four dimensions, with three negative invariants (Usyukina and Davydychev).

    The third is that of the leg at the tip.
    """
    x, y = mp.mpf(first) / third, mp.mpf(second) / third

    def integrand(z):
        ratio, logarithm = mp.log(y / x), mp.log(z)
        powers = (logarithm * (ratio + logarithm)) ** (loops - 1) * (ratio + 2 * logarithm)
        return powers / (y * z**2 + (1 - x - y) * z + x)

    # The poles of the integrand are complex if the three can be the sides of a triangle.
    phi = -mp.quad(integrand, [0, 0.5, 1]) / (mp.factorial(loops) * mp.factorial(loops - 1))
    return phi / mp.mpf(third) ** loops


def heavy_quark(d, square, w, linear, massless):
    """The line 2 k.v + w with v^2 = square, beside a massless banana (Grozin, hep-ph/0008300).

    In F, v^2 and -w both stand like squared masses, and so have -i0.
    """
    (total, index), h = _chain(d, massless), d / 2
    total *= _phase(linear) * mp.gammaprod([linear + 2 * index - d, h - index], [linear, index])
    return total * _below(-w) ** (d - linear - 2 * index) * _below(square) ** (index - h)


def massless_phase_space(d, s, count):
    """The volume for so many particles (Gehrmann-De Ridder et al., hep-ph/0311276)."""
    eps, n = 2 - d / 2, count
    gammas = mp.gammaprod([1 - eps] * n, [(n - 1) * (1 - eps), n * (1 - eps)])
    twos, pis = 5 - 4 * n - 2 * eps + 2 * n * eps, 3 - 2 * n - eps + n * eps
    return 2**twos * mp.pi**pis * gammas * s ** (n - 2 + eps - n * eps)


def two_body_phase_space(d, s, x, y, dots=0):
    """It is differentiated so often in x, and divided by the factorial of that."""

    def volume(mass):
        momentum = mp.sqrt((s - mass - y) ** 2 - 4 * mass * y) / (2 * mp.sqrt(s))
        sphere = 2 * mp.pi ** ((d - 1) / 2) / mp.gamma((d - 1) / 2)
        return sphere * momentum ** (d - 3) / (4 * mp.sqrt(s) * (2 * mp.pi) ** (d - 2))

    return mp.diff(volume, x, dots) / mp.factorial(dots)
