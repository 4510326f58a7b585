"""How singular an integral can be at a normal threshold, by power counting.

At a relative distance y from the threshold its singular parts go like y^(a + b eps). If every a
is positive, the value at the threshold is the limit towards it. If not, the limit is infinite,
or the integral at that very point has further poles in eps.

On the threshold each line of the cut has the share m/M of the cut's momentum. That fixes some
loop momenta, and may put other lines on shell too. Around such a point (Beneke and Smirnov,
hep-ph/9711391)

    a potential loop, with energy y and momentum sqrt(y), has the measure y^(5/2),
    an ultrasoft loop, with all components of order y, has y^4,
    a line on shell gives 1/y, and a massless one with ultrasoft momentum 1/y^2.

A loop can be potential only if lines on shell pinch its energy from both sides. Numerators are
left out, so the result is a lower bound.

The one-loop self-energy with two masses has a = 5/2 - 2. With one massless line it has
a = 4 - 2 - 1, and with a dot on the massive line a = 0: that is its infrared pole on shell.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf, sqrt
from typing import NamedTuple

from smallq.families.cuts import circuits
from smallq.families.landau import Network
from smallq.families.linear import Vector, coordinates, independent, modulo, rank

_Momentum = tuple[float, ...]
_ROUNDING = 1e-12


class _Pin(NamedTuple):
    """This is a line with a fixed momentum, as a combination of the external ones."""

    line: int
    momentum: _Momentum


def least_exponent(network: Network, t: float, tolerance: float = 0) -> float:
    """Return the least a at the threshold t, or infinity if no cut has its threshold there.

    Masses and distances from a mass shell count as zero below `tolerance` times the cut's energy.
    """
    return _Counting(network, t, max(tolerance, _ROUNDING)).least()


class _Counting:
    def __init__(self, network: Network, t: float, tolerance: float) -> None:
        self._network, self._t, self._tolerance = network, t, tolerance
        self._masses = [sqrt(abs(mass)) for mass in network.masses]
        self._externals = [tuple(map(float, q)) for q in network.externals]

    def least(self) -> float:
        loops, cuts, found = self._network.loops, list(self._cuts()), inf
        for total, pins in cuts:
            light = self._tolerance * sqrt(self._product(total, total))
            others = [pin for _, more in cuts for pin in more if pin not in pins]
            others += [
                _Pin(n, (0.0,) * len(total)) for n, m in enumerate(self._masses) if m <= light
            ]
            for count in range(rank(loops) - len(pins) + 2):
                for more in combinations(others, count):
                    chosen = [*pins[1:], *more]
                    if rank([loops[pin.line] for pin in chosen]) == len(chosen):
                        found = min(found, *self._regions(total, chosen))
        return found

    def _product(self, first: _Momentum, second: _Momentum) -> float:
        rows = zip(first, self._network.gram, strict=True)
        return self._t * sum(a * g * b for a, row in rows for g, b in zip(row, second, strict=True))

    def _cuts(self) -> Iterator[tuple[_Momentum, list[_Pin]]]:
        """Yield the momentum through each cut that is at its threshold, and the shares of its
        lines.
        """
        for lines, exact in circuits(self._network.loops):
            weights = [*map(float, exact)]
            total = _combined(weights, [self._externals[n] for n in lines])
            pairs = list(zip(lines, weights, strict=True))
            mass = sum(abs(w) * self._masses[n] for n, w in pairs)
            if mass and abs(self._product(total, total) / mass**2 - 1) <= self._tolerance:
                shares = [(n, self._masses[n] / mass * abs(w) / w) for n, w in pairs]
                yield total, [_Pin(n, _combined([share], [total])) for n, share in shares]

    def _regions(self, total: _Momentum, pins: Sequence[_Pin]) -> Iterator[float]:
        """Yield the exponent for each choice of the ultrasoft loops, the others being potential."""
        loops, powers = self._network.loops, self._network.powers
        energies = dict(self._on_shell(total, pins))
        for count in range(len(pins) + 1):
            for ultrasoft in combinations(dict.fromkeys(loops[n] for n in energies), count):
                rest = {n: modulo(loops[n], ultrasoft) for n in energies}
                moving = [(rest[n], e) for n, e in energies.items() if e and any(rest[n])]
                if rank(ultrasoft) == count and count + _pinched(moving) == len(pins):
                    lines = (
                        powers[n] * (1 if e or any(rest[n]) else 2) for n, e in energies.items()
                    )
                    yield 4 * count + 2.5 * (len(pins) - count) - sum(lines)
        yield inf

    def _on_shell(self, total: _Momentum, pins: Sequence[_Pin]) -> Iterator[tuple[int, float]]:
        """Yield the lines that the pins put on shell, each with its energy.

        A soft line has none.
        """
        loops, energy = self._network.loops, sqrt(self._product(total, total))
        basis, small = [loops[pin.line] for pin in pins], self._tolerance * energy
        shifts = [_combined([1, -1], [pin.momentum, self._externals[pin.line]]) for pin in pins]
        for line, mass in enumerate(self._masses):
            if (weights := coordinates(loops[line], basis)) is None:
                continue
            momentum = _combined([1, *map(float, weights)], [self._externals[line], *shifts])
            share = self._product(momentum, total) / energy
            if max(map(abs, momentum)) <= self._tolerance * max(map(abs, total)):
                if mass <= 2 * small:
                    yield line, 0
            elif abs(self._product(momentum, momentum) - mass**2) <= 2 * small * max(
                mass, abs(share)
            ):
                yield line, share or small


def _combined(weights: Sequence[float], vectors: Sequence[_Momentum]) -> _Momentum:
    columns = zip(*vectors, strict=True)
    return tuple(sum(w * x for w, x in zip(weights, column, strict=True)) for column in columns)


def _pinched(lines: Sequence[tuple[Vector, float]]) -> int:
    """Return how many loops have their energy between the poles of these (loop
    momentum, energy).
    """
    held: list[Vector] = []
    for chosen, weights in circuits([momentum for momentum, _ in lines]):
        if len({(w > 0) == (lines[n][1] > 0) for n, w in zip(chosen, weights, strict=True)}) == 1:
            held += [lines[n][0] for n in chosen]
    return len(independent(held))
