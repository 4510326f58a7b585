"""Integrals that only an auxiliary mass can do, drawn at random, each with its true value."""

import random
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import closed_forms
import mpmath as mp

import smallq

DIGITS = 150
"""The working precision for the closed forms, which leaves them over 50 digits."""


class Drawn(NamedTuple):
    """`exact` has the coefficient of each power of eps. One that it lacks is not known."""

    diagram: smallq.Diagram
    exact: dict[int, Any]
    highest: int


def _number(text: str) -> Any:
    real, _, imaginary = text.removesuffix("i").partition(" - ")
    parts = (Fraction(x) for x in (real, imaginary or "0"))
    a, b = (mp.mpf(x.numerator) / x.denominator for x in parts)
    return a - 1j * b if b else a


def _size(source: random.Random, decades: float = 2) -> str:
    return f"{10 ** source.uniform(-decades, decades):.2g}"


def _signed(source: random.Random) -> str:
    return source.choice(["", "-"]) + _size(source)


def _mass(source: random.Random) -> str:
    """Half are complex, and some negative."""
    real = source.choice(["", "", "", "-"]) + _size(source, 1)
    return source.choice([real, f"{real} - {10 ** source.uniform(-4, 0):.1g}i"])


def _in_some_dimension(
    source: random.Random, exact: Callable[[Any], Any], loops: int, dimension: str = "", **keys: Any
) -> Drawn:
    dimension = dimension or source.choice(["4", "4", "4", "2", "3", "6", "7/3"])
    eps = source.choice([None, None, None, "1/1000", "-2/117"])
    keys |= {"dimensionality": f"{dimension} - 2*eps"} | ({"eps": eps} if eps else {})
    series = closed_forms.laurent(exact, loops, _number(dimension), eps and _number(eps))
    diagram = smallq.diagram(loop_momenta=["k", "l", "n"][:loops], **keys)
    return Drawn(diagram, series, 0 if eps else source.randint(0, 2))


def massless_box(source: random.Random) -> Drawn:
    s, t = _signed(source), _signed(source)
    return _in_some_dimension(
        source,
        partial(closed_forms.massless_box, s=_number(s), t=_number(t)),
        1,
        propagators=["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"],
        kinematics={"a^2": 0, "b^2": 0, "c^2": 0, "(a+b+c)^2": 0, "(a+b)^2": s, "(b+c)^2": t},
    )


def self_energy_with_a_width(source: random.Random) -> Drawn:
    s, x = _signed(source), _mass(source)
    exact = partial(closed_forms.self_energy_with_one_mass, s=_number(s), x=_number(x))
    lines = ["k^2", f"(k+q)^2 - ({x})"]
    return _in_some_dimension(source, exact, 1, propagators=lines, kinematics={"q^2": s})


def massless_banana(source: random.Random) -> Drawn:
    s, momenta = _signed(source), ["k", "l", "n"][: source.randint(2, 3)]
    powers = [source.randint(1, 3) for _ in range(len(momenta) + 1)]
    return _in_some_dimension(
        source,
        partial(closed_forms.massless_banana, s=_number(s), powers=powers),
        len(momenta),
        propagators=[f"({k})^2" for k in (*momenta, "+".join([*momenta, "q"]))],
        powers=powers,
        kinematics={"q^2": s},
    )


def bubble_with_two_masses(source: random.Random) -> Drawn:
    x, y, massless = _mass(source), _size(source, 3), source.choice([["k+l"], ["n", "k+l+n"]])
    exact = partial(
        closed_forms.bubble_with_two_masses, x=_number(x), y=_number(y), massless=len(massless)
    )
    lines = [f"k^2 - ({x})", f"l^2 - {y}", *(f"({k})^2" for k in massless)]
    return _in_some_dimension(source, exact, len(massless) + 1, propagators=lines)


def ladder_triangle(source: random.Random) -> Drawn:
    loops, invariants = source.randint(1, 2), [-source.randint(20, 60) for _ in range(3)]
    momenta = {1: ["k", "k+a", "k-b"], 2: ["k", "k+a", "k-b", "l+a", "l-b", "k-l"]}[loops]
    diagram = smallq.diagram(
        loop_momenta=["k", "l"][:loops],
        propagators=[f"({k})^2" for k in momenta],
        kinematics=dict(zip(("a^2", "b^2", "(a+b)^2"), invariants, strict=True)),
    )
    with mp.workdps(60):
        exact = closed_forms.ladder_triangle(loops, *invariants)
    return Drawn(diagram, dict.fromkeys(range(-8, 0), 0) | {0: exact}, 0)


class _Power(NamedTuple):
    """This is a + b eps, where d = 4 - 2 eps."""

    a: str
    b: str

    @staticmethod
    def drawn(source: random.Random) -> "_Power":
        a = source.choice(["1", "1", "2", "1/2", "4/3", "-1/3", "5/2"])
        return _Power(a, source.choice(["0", "0", "1", "1/2", "3"]))

    def __str__(self) -> str:
        return f"{self.a} + {self.b}*eps"

    def at(self, d: Any) -> Any:
        return _number(self.a) + _number(self.b) * (2 - d / 2)


def banana_with_any_powers(source: random.Random) -> Drawn:
    s, momenta = _signed(source), ["k", "l"][: source.randint(1, 2)]
    powers = [_Power.drawn(source) for _ in range(len(momenta) + 1)]
    return _in_some_dimension(
        source,
        lambda d: closed_forms.massless_banana(d, _number(s), [x.at(d) for x in powers]),
        len(momenta),
        "4",
        propagators=[f"({k})^2" for k in (*momenta, "+".join([*momenta, "q"]))],
        powers=[*map(str, powers)],
        kinematics={"q^2": s},
    )


def heavy_quark(source: random.Random) -> Drawn:
    """Its vector is time-like or space-like, and its line is written with either sign."""
    square, w, loops = _signed(source), _signed(source), source.randint(1, 2)
    linear, *massless = powers = [_Power.drawn(source) for _ in range(loops + 1)]
    lines = [f"{source.choice('+-')}2*k.v + ({w})", *(["k^2"], ["l^2", "(k-l)^2"])[loops - 1]]

    def exact(d: Any) -> Any:
        indices = [x.at(d) for x in massless]
        return closed_forms.heavy_quark(d, _number(square), _number(w), linear.at(d), indices)

    keys = {"propagators": lines, "powers": [*map(str, powers)], "kinematics": {"v^2": square}}
    return _in_some_dimension(source, exact, loops, "4", external_momenta="v", **keys)


def massless_phase_space(source: random.Random) -> Drawn:
    s, momenta = _size(source), ["k", "l", "n"][: source.randint(1, 3)]
    return _in_some_dimension(
        source,
        partial(closed_forms.massless_phase_space, s=_number(s), count=len(momenta) + 1),
        len(momenta),
        propagators=[f"({k})^2" for k in (*momenta, "-".join(["q", *momenta]))],
        cut=[*range(1, len(momenta) + 2)],
        kinematics={"q^2": s},
    )


def two_body_phase_space(source: random.Random) -> Drawn:
    x, y, dots = _size(source, 1), _size(source, 1), source.randint(0, 2)
    s = f"{(float(x) ** 0.5 + float(y) ** 0.5) ** 2 * (1 + 10 ** source.uniform(-3, 2)):.6g}"
    s_x_y = dict(zip("sxy", map(_number, (s, x, y)), strict=True))
    return _in_some_dimension(
        source,
        partial(closed_forms.two_body_phase_space, **s_x_y, dots=dots),
        1,
        propagators=[f"k^2 - {x}", f"(q-k)^2 - {y}"],
        powers=[1 + dots, 1],
        cut=[1, 2],
        kinematics={"q^2": s},
    )


LINE_KINDS = banana_with_any_powers, heavy_quark, massless_phase_space, two_body_phase_space
KINDS = (
    *LINE_KINDS,
    massless_box,
    self_energy_with_a_width,
    massless_banana,
    bubble_with_two_masses,
    ladder_triangle,
)


def ratios(kind: Callable[[random.Random], Drawn], seed: object, digits: int) -> list[float]:
    """The stated error over the true one, for each power of eps of one integral.

    A power that is left out must be zero.
    """
    with mp.workdps(DIGITS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "every squared mass is negative")
        diagram, exact, highest = kind(random.Random(f"{seed} {kind.__name__}"))
        value = smallq.evaluate(diagram, eps=highest, digits=digits, method="auxiliary-mass")
        # In three dimensions some of these start only after the highest power.
        noise, found = max(abs(exact[n]) for n in exact if n <= highest + 2) * mp.mpf("1e-50"), []
        for power in (n for n in exact if n <= highest):
            ours, error = value.eps.get(power, (0, 0))
            if power in value.eps or abs(exact[power]) > noise:
                found.append(float(error / max(abs(ours - exact[power]), noise)))
    return found
