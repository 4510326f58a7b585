"""How the stated errors compare with the true ones, on diagrams with closed forms."""

import random
import statistics
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import mpmath as mp

import smallq

ORDERS = (10, 14, 18, 24, 32, 48, 64)
POINTS = 70
Function = Callable[[Any], Any]


def bubble(x: Any, y: Any, s: Any) -> Any:
    """The finite part of the one-loop self-energy, in the form of Denner, arXiv:0709.1075."""
    if not y:
        return 2 - mp.log(x) + (x - s) / s * mp.log(1 - s / x)
    product = mp.sqrt(x * y)
    half = (x + y - s) / (2 * product)
    r = half + mp.sqrt(half**2 - 1)
    return (
        2
        - mp.log(product)
        + ((x - y) * mp.log(y / mp.mpf(x)) / 2 - product * (1 / r - r) * mp.log(r)) / s
    )


def dotted(x: Any, y: Any, s: Any) -> Any:
    step = mp.mpf(10) ** -60
    return (bubble(x + step, y, s) - bubble(x - step, y, s)) / (2 * step)


def triangle(x: Any, s: Any) -> Any:
    """One mass and two light-like legs."""
    beta = mp.sqrt(1 - 4 * x / s)
    return mp.log((beta - 1) / (beta + 1)) ** 2 / (2 * s)


def sunset(s: Any) -> Any:
    """The finite part of the sunset with squared masses 1, 0, 0."""
    logarithm = (1 - s**2) / (2 * s) * mp.log(1 - s)
    return mp.polylog(2, s) - logarithm - 13 * s / 8 + 3 + mp.pi**2 / 4


def _bubble_lines(x: Any, y: Any, k: str = "k", q: str = "q") -> list[str]:
    return [f"{k}^2 - {x}", f"({k}+{q})^2 - {y}"]


def _triangle_lines(x: Any, k: str = "k") -> list[str]:
    return [f"{k}^2 - {x}", f"({k}+a)^2 - {x}", f"({k}+a-q)^2 - {x}"]


def _sunset(scale: str) -> dict[str, Any]:
    return {"loop_momenta": "k, l", "propagators": [f"(k+{scale})^2 - 1", "l^2", "(k-l)^2"]}


def _one(lines: list[str], **more: Any) -> dict[str, Any]:
    return {"loop_momenta": "k", "propagators": lines, **more}


def _two(lines: list[str], **more: Any) -> dict[str, Any]:
    return {"loop_momenta": "k, l", "propagators": lines, **more}


class Case(NamedTuple):
    name: str
    integrals: list[dict[str, Any]]
    exact: Function


CASES = [
    Case("bubble, equal masses", [_one(_bubble_lines(1, 1))], lambda s: bubble(1, 1, s)),
    Case("bubble, unequal masses", [_one(_bubble_lines(1, 3))], lambda s: bubble(1, 3, s)),
    Case("bubble, one massless line", [_one(_bubble_lines(1, 0))], lambda s: bubble(1, 0, s)),
    Case("bubble, mass ratio 10", [_one(_bubble_lines(1, 100))], lambda s: bubble(1, 100, s)),
    Case("dotted bubble", [_one(_bubble_lines(1, 2), powers=[2, 1])], lambda s: dotted(1, 2, s)),
    Case("triangle", [_one(_triangle_lines(1))], lambda s: triangle(1, s)),
    Case("sunset", [_sunset("q")], sunset),
    Case(
        "sum of two bubbles",
        [_one(_bubble_lines(1, 1)), _one(_bubble_lines(2, 3))],
        lambda s: bubble(1, 1, s) + bubble(2, 3, s),
    ),
    Case(
        "bubble with a small second one",
        [_one(_bubble_lines(1, 1)), _one(_bubble_lines(4, 4), coefficient="1/1000")],
        lambda s: bubble(1, 1, s) + bubble(4, 4, s) / 1000,
    ),
    Case(
        "cuts on both sides",
        [_one(_bubble_lines(1, 1)), _one(_bubble_lines(1, 2, q="p"))],
        lambda s: bubble(1, 1, s) + bubble(1, 2, -s / 2),
    ),
    Case(
        "product of two triangles",
        [_two(_triangle_lines(1) + _triangle_lines(3, "l"))],
        lambda s: triangle(1, s) * triangle(3, s),
    ),
    Case(
        "triangle with a three-particle cut",
        [_one(_triangle_lines(1)), _sunset("q/3")],
        lambda s: triangle(1, s) + sunset(s / 9),
    ),
    Case(
        "three thresholds",
        [_one(_triangle_lines(1)), _one(_triangle_lines(2)), _sunset("q/4")],
        lambda s: triangle(1, s) + triangle(2, s) + sunset(s / 16),
    ),
]


def diagram_of(case: Case) -> smallq.Diagram:
    kinematics = {"q^2": "s", "a^2": 0, "(a-q)^2": 0, "p^2": "-s/2", "p.q": 0, "p.a": 0}
    return smallq.diagram(
        external_momenta="a, q, p", kinematics=kinematics, integrals=case.integrals
    )


def points_for(thresholds: list[float], source: random.Random, count: int) -> Iterator[complex]:
    """Half anywhere on the real axis, 40% within 10% of a threshold, and 10% complex."""
    for _ in range(count):
        kind, size = source.random(), abs(thresholds[0]) * 10 ** source.uniform(-0.7, 1.7)
        if kind < 0.5:
            yield size * source.choice([1, 1, 1, -1])
        elif kind < 0.9:
            yield source.choice(thresholds) * (
                1 + source.choice([1, -1]) * 10 ** source.uniform(-4, -1)
            )
        else:
            yield size * complex(mp.expjpi(source.uniform(-1, 1)))


def ratios(
    case: Case, seed: int, orders: tuple[int, ...] = ORDERS, count: int = POINTS
) -> list[float]:
    """The stated error over the true one, at random points and several orders."""
    series = smallq.expand(diagram_of(case), max(orders))
    source, found = random.Random(f"{seed} {case.name}"), []
    thresholds = [float(t.at["s"]) for t in smallq.evaluate(series, 1).thresholds]
    for order in orders:
        points = list(points_for(thresholds, source, count))
        values = smallq.evaluate(series, points, order=order)
        with mp.workdps(200):
            for s, value in zip(points, values, strict=True):
                exact = mp.mpc(str(s.real), str(s.imag)) * mp.mpc(1, "1e-130")
                found.append(float(value.error / abs(value.value - case.exact(exact))))
    return found


def main() -> int:
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    warnings.simplefilter("ignore", smallq.AccuracyWarning)
    rows = {case.name: ratios(case, seed) for case in CASES}
    rows["all"] = everything = [ratio for row in rows.values() for ratio in row]
    print(f"{'diagram':36} {'points':>6} {'within':>8} {'median':>8} {'least':>8}")
    for name, row in rows.items():
        within = sum(ratio >= 1 for ratio in row) / len(row)
        print(f"{name:36} {len(row):6} {within:8.2%} {statistics.median(row):8.1f} {min(row):8.2f}")
    holds = sum(ratio >= 1 for ratio in everything) >= 0.995 * len(everything)
    return int(not holds or statistics.median(everything) >= 100)


if __name__ == "__main__":
    sys.exit(main())
