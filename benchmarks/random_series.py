"""Diagrams with small masses, drawn at random: the sums of their series against their values.

The values come from an auxiliary mass at the point itself, which knows nothing of the series.
"""

import random
import warnings
from math import inf
from typing import NamedTuple

import smallq

# The loop momenta, the momenta of the lines, the kinematics and some numerators.
_SELF_ENERGY, _VERTEX = ["q^2 = s"], ["p^2 = 0", "q^2 = 0", "(p-q)^2 = s"]
SHAPES = {
    "chain": ("k", ["k", "k", "k"], [], ["k.k"]),
    "self-energy": ("k", ["k", "k+q", "k"], _SELF_ENERGY, ["k.q", "k.q^2"]),
    "triangle": ("k", ["k", "k+p", "k+q"], _VERTEX, ["k.p", "k.p*k.q"]),
    "bubble": ("k, l", ["k", "l", "k-l", "k"], [], ["k.l", "k.l^2"]),
    "sunset": ("k, l", ["k", "l", "k-l+q", "l"], _SELF_ENERGY, ["k.q", "k.l"]),
    "kite": ("k, l", ["k", "k+q", "l", "l+q", "k-l"], _SELF_ENERGY, ["k.q"]),
    "three loops": ("k, l, n", ["k", "l", "n", "k-l", "l-n"], [], ["k.n"]),
}
# The light squared masses, and the small part of a heavy one.
_SMALL = [(["x"], "x"), (["x", "2*x"], "x"), (["m^2"], "m"), (["m^2"], "m^2"), (["x", "y"], "y")]

# The ratio of a sum that misses by less than the error of the value.
_EXACT = 1e30


class Drawn(NamedTuple):
    diagram: smallq.Diagram
    order: int
    point: dict[str, str]


def drawn(shape: str, seed: object) -> Drawn:
    source, (loops, momenta, kinematics, numerators) = (
        random.Random(f"{seed} {shape}"),
        SHAPES[shape],
    )
    light, part = source.choice(_SMALL)
    heavy = ["1", "1", f"1 + {part}", f"1 - {part}", *["2"] * (loops.count(",") < 2)]
    masses = [source.choice(source.choice([light, light, heavy, heavy, ["0"]])) for _ in momenta]
    first, second = source.sample(range(len(momenta)), 2)
    masses[first], masses[second] = light[0], source.choice(heavy)
    diagram = smallq.diagram(
        loop_momenta=loops,
        propagators=[f"({k})^2 - ({x})" for k, x in zip(momenta, masses, strict=True)],
        powers=[source.choice([1, 1, 1, 1, 2, 2]) for _ in momenta],
        numerator=source.choice(["1", "1", *numerators]),
        kinematics=kinematics,
        small=[name for name in "xym" if name in "".join(masses)],
    )
    size = 10 ** source.uniform(-3, -0.7)
    point = {name: size * source.uniform(0.3, 1) for name in diagram.variables}
    point |= {"m": point["m"] ** 0.5} if "m" in point else {}
    point |= {"s": point["s"] * source.choice([1, -1])} if "s" in point else {}
    most = {1: 8, 2: 4, 3: 3}[diagram.loops]
    return Drawn(diagram, source.randint(0, most), {n: f"{x:.3g}" for n, x in point.items()})


def ratio(shape: str, seed: object) -> float | None:
    """The stated error of the sum over its true one, at its worst power of eps.

    None if the point is outside the range of the series, or if the sum states no digit.
    """
    diagram, order, point = drawn(shape, seed)
    with warnings.catch_warnings(action="ignore", category=smallq.AccuracyWarning):
        try:
            summed = smallq.evaluate(diagram, point, order=order)
        except smallq.UnsupportedError as error:
            if "outside the range" in str(error):
                return None
            raise
        if summed.error == inf:
            return None
        true = smallq.evaluate(diagram, point, digits=20)
    pairs = ((x.eps.get(n, (0, 0)) for x in (summed, true)) for n in {*summed.eps, *true.eps})
    misses = ((max(abs(a - b) - noise, 0), error) for (a, error), (b, noise) in pairs)
    return min((float(error / miss) for miss, error in misses if miss), default=_EXACT)
