"""How the stated errors compare with the true ones, on diagrams whose values are known."""

import random
import statistics
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import compress, repeat
from math import inf, log10
from typing import Any, NamedTuple

import mpmath as mp
import random_diagrams
import random_integrals
import random_limits
import random_series
from known_values import bubble, dotted, general_triangle, kite, sunset, triangle

import smallq

ORDERS = (10, 14, 18, 24, 32, 48, 64)
DIGITS = (3, 10, 20)
POINTS, RANDOM_INTEGRALS = 70, 60
WIDEST_MEDIAN = 1000
RANDOM_SERIES, RANDOM_DIAGRAMS, RANDOM_LIMITS = 30, 150, 12
LOW_ORDERS = (8, 10, 13, 16, 20, 32)
Function = Callable[[Any], Any]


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
    """`exact` is good to `digits` digits. A costly diagram ends at a lower order."""

    name: str
    integrals: list[dict[str, Any]]
    exact: Function
    digits: int = 100
    order: int = max(ORDERS)
    kinematics: dict[str, Any] | None = None


def _numbers(texts: list[str]) -> list[Any]:
    return [mp.mpf(x.numerator) / x.denominator for x in map(Fraction, texts)]


def _triangle_case(name: str, masses: list[str], invariants: list[str]) -> Case:
    lines = [f"({k})^2 - {x}" for k, x in zip(("k", "k+a", "k+q"), masses, strict=True)]
    legs = zip(("a^2", "q^2", "(a-q)^2"), invariants, strict=True)

    def exact(s: Any) -> Any:
        with mp.workdps(30):
            shifted = s if abs(s.imag) > 1e-50 * abs(s) else s.real * mp.mpc(1, "1e-27")
            return general_triangle(_numbers(masses), _numbers(invariants), shifted)

    kinematics = {leg: f"{c}*s" for leg, c in legs} | {"p^2": 0, "p.q": 0, "p.a": 0}
    return Case(f"triangle, {name}", [_one(lines)], exact, 11, 48, kinematics)


def _kite_case(name: str, masses: list[str], order: int = 24) -> Case:
    momenta = ("k", "k+q", "l", "l+q", "k-l")
    lines = [f"({k})^2 - {x}" for k, x in zip(momenta, masses, strict=True)]
    numbers = [float(Fraction(x)) or 1e-30 for x in masses]
    return Case(f"kite, {name}", [_two(lines)], lambda s: kite(numbers, s), 9, order)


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
    Case(
        "bubble, mass ratio 10^4",
        [_one(_bubble_lines(1, "1e-8"))],
        lambda s: bubble(1, mp.mpf("1e-8"), s),
    ),
    Case(
        "dot beside a light line",
        [_one(_bubble_lines(1, "1e-6"), powers=[2, 1])],
        lambda s: dotted(1, mp.mpf("1e-6"), s),
    ),
    Case(
        "sum of a light and a heavy bubble",
        [_one(_bubble_lines(1, 1)), _one(_bubble_lines(10**11, 10**11), coefficient=10**11)],
        lambda s: bubble(1, 1, s) + 10**11 * bubble(10**11, 10**11, s),
    ),
    Case(
        "sum with three scales",
        [_one(_triangle_lines(1)), _one(_triangle_lines(30)), _sunset("q/1000")],
        lambda s: triangle(1, s) + triangle(30, s) + sunset(s / 10**6),
    ),
    Case(
        "light and heavy line on one chain",
        [_one([*_bubble_lines(1, 1), "k^2 - 10^6"], coefficient=10**6)],
        lambda s: 10**6 * (bubble(1, 1, s) - bubble(10**6, 1, s)) / (1 - 10**6),
    ),
    Case(
        "light times heavy triangle",
        [_two(_triangle_lines(1) + _triangle_lines(1000, "l"))],
        lambda s: triangle(1, s) * triangle(1000, s),
    ),
    _triangle_case("anomalous threshold first", ["1", "1", "1"], ["1", "1", "1"]),
    _triangle_case("anomalous threshold last", ["16", "1", "1"], ["1", "9", "-8"]),
    _triangle_case("three cuts", ["4", "1", "2"], ["3", "8", "1"]),
    _triangle_case("anomalous beside a cut", ["2", "16", "1"], ["12", "2", "-8"]),
    _triangle_case("anomalous far out", ["2", "2", "16"], ["-3", "3", "2"]),
    _triangle_case("two cuts close together", ["9", "1", "1"], ["2", "12", "3"]),
    _triangle_case("one light line", ["1e-4", "1", "1"], ["1", "1/2", "3"]),
    _kite_case("equal masses", ["1"] * 5, 32),
    _kite_case("five masses", ["1", "3", "2", "4", "5/2"]),
    _kite_case("massless rung", ["1", "1", "1", "1", "0"], 48),
    _kite_case("light rung", ["1", "1", "1", "1", "1e-6"], 32),
    _kite_case("two massless lines", ["0", "1", "1", "0", "1"], 18),
    _kite_case("b, t and W", ["17.5", "17.5", "29756", "29756", "6461"]),
    _kite_case("regulator mass", ["1e-8", "1", "1", "1e-8", "0"], 18),
]


def diagram_of(case: Case) -> smallq.Diagram:
    kinematics = {"q^2": "s", "a^2": 0, "(a-q)^2": 0, "p^2": "-s/2", "p.q": 0, "p.a": 0}
    return smallq.diagram(
        external_momenta="a, q, p",
        kinematics=case.kinematics or kinematics,
        integrals=case.integrals,
    )


def points_for(thresholds: list[float], source: random.Random, count: int) -> Iterator[complex]:
    """45% on the real axis and 10% complex, 35% within 10% of a threshold, and 10% far out."""
    first, last = abs(thresholds[0]), abs(thresholds[-1])
    for _ in range(count):
        kind, sign = source.random(), source.choice([1, 1, 1, -1])
        size = first * 10 ** source.uniform(-0.7, max(1.7, 0.5 + log10(last / first)))
        if kind < 0.45:
            yield size * sign
        elif kind < 0.55:
            yield size * complex(mp.expjpi(source.uniform(-1, 1)))
        elif kind < 0.9:
            offset = source.choice([1, -1]) * 10 ** source.uniform(-7, -1)
            yield source.choice(thresholds) * (1 + offset)
        else:
            yield last * sign * 10 ** source.uniform(1.7, 8)


class Trial(NamedTuple):
    """The stated error over the true one.

    An ordinary point is no closer than 10^-4 to a threshold, and within 50 times the first.
    """

    ratio: float
    is_ordinary: bool


def _drawn(series: smallq.Series, case: Case, seed: int, count: int) -> dict[complex, bool]:
    """Random points, and whether each is ordinary."""
    source = random.Random(f"{seed} {case.name}")
    thresholds = [float(t.at["s"]) for t in smallq.evaluate(series, 0).thresholds]
    return {
        s: abs(s / thresholds[0]) <= 50 and min(abs(s / t - 1) for t in thresholds) >= 1e-4
        for s in points_for(thresholds, source, count)
    }


def _known(case: Case, s: complex) -> Any:
    return case.exact(mp.mpc(str(s.real), str(s.imag)) * mp.mpc(1, "1e-130"))


def trials(
    case: Case, seed: int, orders: tuple[int, ...] = ORDERS, count: int = POINTS
) -> list[Trial]:
    """Of the approximants, at random points and several orders.

    An error that is finer than the known value cannot be tested, and is left out.
    """
    orders = tuple(order for order in orders if order <= case.order)
    series = smallq.expand(diagram_of(case), max(orders))
    points, found = _drawn(series, case, seed, count), []
    with mp.workdps(200), warnings.catch_warnings():
        warnings.simplefilter("ignore", smallq.AccuracyWarning)
        exact = [_known(case, s) for s in points]
        for order in orders:
            values = smallq.evaluate(series, list(points), order=order)
            for truth, value, is_ordinary in zip(exact, values, points.values(), strict=True):
                if value.error > abs(truth) * 10**-case.digits:
                    found.append(Trial(float(value.error / abs(value.value - truth)), is_ordinary))
    return found


def equation_trials(
    case: Case,
    seed: int,
    digits: tuple[int, ...] = DIGITS,
    count: int = POINTS,
    method: str = "equation",
) -> list[Trial]:
    """Of an equation, at the same points and several numbers of digits.

    Its errors are finer than a quadrature's. So there the truth is the value on the ray with 20
    digits more, which must agree with the quadrature at the ordinary points.
    """
    series = smallq.expand(diagram_of(case), 0, method="equation")
    points, found = _drawn(series, case, seed, count), []

    def solved(wanted: int, route: str) -> list[smallq.Value]:
        return smallq.evaluate(series, list(points), digits=wanted, method=route)

    with mp.workdps(200), warnings.catch_warnings():
        warnings.simplefilter("error", smallq.AccuracyWarning)
        exact = [_known(case, s) for s in points]
        if case.digits < max(digits) + 20:
            known, exact = exact, [value.value for value in solved(max(digits) + 20, "equation")]
            pairs = compress(zip(known, exact, strict=True), points.values())
            if any(abs(a / b - 1) > 10 ** (2 - case.digits) for a, b in pairs):
                raise SystemExit(f"{case.name}: the equation and the quadrature differ")
        for wanted in digits:
            for truth, value, is_ordinary in zip(
                exact, solved(wanted, method), points.values(), strict=True
            ):
                miss = max(abs(value.value - truth), abs(truth) * mp.mpf("1e-100"))
                found.append(Trial(float(value.error / miss), is_ordinary))
    return found


def random_trials(seed: object, count: int = 20) -> list[float]:
    """The ratios of the approximants for each power of eps, on one random diagram.

    The truth is its value by the differential equation.
    """
    diagram, eps, highest = random_diagrams.drawn(source := random.Random(f"pade {seed}"))
    with mp.workdps(60), warnings.catch_warnings(action="ignore", category=smallq.AccuracyWarning):
        series, found = smallq.expand(diagram, highest, eps=eps), []
        thresholds = [float(x.at["s"]) for x in smallq.evaluate(series, 0, order=8).thresholds]
        points = [*points_for([x for x in thresholds if x] or [1], source, count)]
        digits = 25 if diagram.loops == 1 else 12
        exact = smallq.evaluate(diagram, points, eps=eps, digits=digits, method="equation")
        for order in (x for x in LOW_ORDERS if x <= highest):
            values = smallq.evaluate(series, points, eps=eps, order=order)
            for value, truth in zip(values, exact, strict=True):
                for power, (ours, error) in value.eps.items():
                    true, margin = truth.eps.get(power, (0, 0))
                    if error > max(10 * margin, abs(true) * 10**-digits):
                        miss = max(abs(ours - true), margin, mp.mpf("1e-200"))
                        found.append(float(error / miss) if error < inf else inf)
    return found


# Each complex point, and each stretch of a scan, takes an auxiliary mass of its own.
auxiliary_trials = partial(equation_trials, count=POINTS // 5, method="auxiliary-mass")
ROUTES = {"pade": trials, "equation": equation_trials, "auxiliary-mass": auxiliary_trials}


def _trials(route: str, number: int, seed: int) -> list[Trial]:
    return ROUTES[route](CASES[number], seed)


def _row(name: str, ratios: list[float], most_median: float = inf) -> bool:
    """Prints a row, and tells whether all its errors hold without being too wide."""
    finite = [ratio for ratio in ratios if ratio < inf]
    within, median = sum(x >= 1 for x in finite) / len(finite), statistics.median(finite)
    print(
        f"{name:36} {len(ratios):6} {1 - len(finite) / len(ratios):8.0%} {within:8.2%}",
        f"{median:8.3g} {min(ratios):8.2f}",
    )
    return within == 1 and median < most_median


def holds(route: str, seed: int) -> bool:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_trials, repeat(route), range(len(CASES)), repeat(seed)))
    print(f"\n{route:36} {'points':>6} {'infinite':>8} {'within':>8} {'median':>8} {'least':>8}")
    for case, row in zip(CASES, rows, strict=True):
        _row(case.name, [trial.ratio for trial in row])
    pooled = [trial for row in rows for trial in row]
    # The equation is asked for digits, so only an approximant's error can be of no use.
    most = WIDEST_MEDIAN if route == "pade" else inf
    is_useful = _row("ordinary points", [x.ratio for x in pooled if x.is_ordinary], most)
    _row("other points", [x.ratio for x in pooled if not x.is_ordinary])
    return _row("all", [x.ratio for x in pooled]) and is_useful


def approximants_hold_at_random(seed: int) -> bool:
    """On diagrams that had no part in fitting the constants of the estimate."""
    print(f"\n{'pade, at random':36} {'values':>6}")
    with ProcessPoolExecutor() as pool:
        rows = pool.map(random_trials, [f"{seed} {n}" for n in range(RANDOM_DIAGRAMS)])
        return _row("dots and numerators", [x for row in rows for x in row])


def holds_at_random(seed: int) -> bool:
    """For the integrals that have no other route."""
    print(f"\n{'auxiliary-mass, at random':36} {'values':>6}")
    pooled: list[float] = []
    with ProcessPoolExecutor() as pool:
        for kind in random_integrals.KINDS:
            draws = [(f"{seed} {n}", DIGITS[n % len(DIGITS)]) for n in range(RANDOM_INTEGRALS)]
            rows = pool.map(random_integrals.ratios, repeat(kind), *zip(*draws, strict=True))
            _row(kind.__name__.replace("_", " "), ratios := [x for row in rows for x in row])
            pooled += ratios
    return _row("all", pooled)


def sums_hold(seed: int) -> bool:
    """For series in small masses. A point outside its range has an infinite error."""
    print(f"\n{'series in masses, at random':36} {'values':>6}")
    pooled: list[float] = []
    with ProcessPoolExecutor() as pool:
        for shape in random_series.SHAPES:
            seeds = [f"{seed} {n}" for n in range(RANDOM_SERIES)]
            found = pool.map(random_series.ratio, repeat(shape), seeds)
            _row(shape, ratios := [inf if x is None else x for x in found])
            pooled += ratios
    return _row("all", pooled)


def limits_hold(seed: int) -> bool:
    """For series in a limit: their coefficients, and their sums."""
    print(f"\n{'series in a limit, at random':36} {'values':>6}")
    sums, coefficients = list[float](), list[float]()
    with ProcessPoolExecutor() as pool:
        for shape in random_limits.SHAPES:
            seeds = [f"{seed} {n}" for n in range(RANDOM_LIMITS)]
            found = list(pool.map(random_limits.ratios, repeat(shape), seeds))
            _row(shape, ratios := [inf if x.of_sum is None else x.of_sum for x in found])
            sums += ratios
            coefficients += (ratio for x in found for ratio in x.of_coefficients)
    return _row("all sums", sums) & _row("all coefficients", coefficients)


if __name__ == "__main__":
    # The arguments are a seed and the routes.
    seed, *routes = sys.argv[1:] or ["0"]
    routes = routes or [*ROUTES, "series", "limit"]
    verdicts = [holds(route, int(seed)) for route in routes if route in ROUTES]
    if "pade" in routes:
        verdicts.append(approximants_hold_at_random(int(seed)))
    if "auxiliary-mass" in routes:
        verdicts.append(holds_at_random(int(seed)))
    if "series" in routes:
        verdicts.append(sums_hold(int(seed)))
    if "limit" in routes:
        verdicts.append(limits_hold(int(seed)))
    sys.exit(not all(verdicts))
