"""Anomalous thresholds: the solutions of Landau's equations with more lines than a cut.

Take the Feynman parameters a_i as resistances. Propagator i then carries the momentum

    p_i = e_i - sum_j R_ij a_j e_j,    R = L (L^T a L)^-1 L^T,

where the rows of L and e are the loop and the external parts of the lines. With all invariants
proportional to t, the integral is singular where t p_i^2 = m_i^2 on every line whose a_i is
positive (Landau, Nucl. Phys. 13 (1959) 181). These are the stationary points of

    1/t = sum(a p^2) / sum(a m^2).

Its maximum is the first singularity, and is found by climbing. The others are saddle points.
Newton's method looks for them on every subset of the lines, with d(p_i^2)/da_j = -2 R_ij p_i.p_j.

For the triangle with three masses 1 and three invariants t, all a_i are equal, p_i^2 = 1/3 and
so t = 3, below the normal threshold 4.
"""

import random
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smallq.algebra.precision import power_of_four
from smallq.algebra.ring import constant_of
from smallq.families.diagram import Diagram, Integral
from smallq.families.linear import Vector, rank

_Array = NDArray[np.complex128]
Subset = tuple[int, ...]

_CLIMBS, _FIRST_STEPS, _POLISHING_STEPS = 4, 50, 3000
_NEWTON_STEPS, _LEAST_STARTS, _ALL_STARTS = 40, 8, 240
_MOST_SUBSETS = 4000
# A solution whose parameters are this close to the positive axis still makes a narrow peak.
_NEAR_MISS_PHASE = 1.2
# The digits of a position that are right, by Newton's method and by climbing alone.
_NEWTON_DIGITS, _CLIMBED_DIGITS = 8, 4
ACCURACY = 1e-9
"""This is the relative error of a position."""


class Pinch(NamedTuple):
    """This is a solution t with these lines on shell.

    A complex one is a near miss, on another sheet.
    """

    position: complex
    lines: Subset
    digits: int = _NEWTON_DIGITS


class Network(NamedTuple):
    """These are the lines of an integral, and the products of the external momenta at t = 1."""

    loops: tuple[Vector, ...]
    externals: tuple[Vector, ...]
    masses: tuple[float, ...]
    powers: tuple[int, ...]
    gram: tuple[tuple[float, ...], ...]

    @staticmethod
    def of(diagram: Diagram, integral: Integral) -> "Network":
        masses = [constant_of(line.mass) for line in integral.lines]
        gram = [[*map(constant_of, row)] for row in diagram.gram]
        # Only ratios matter, and floats have a limited range.
        unit = power_of_four(max(masses) or max((abs(x) for row in gram for x in row), default=1))
        return Network(
            tuple(line.loop for line in integral.lines),
            tuple(line.external for line in integral.lines),
            tuple(float(mass / unit) for mass in masses),
            tuple(line.power for line in integral.lines),
            tuple(tuple(float(entry / unit) for entry in row) for row in gram),
        )

    def can_pinch(self, subset: Subset) -> bool:
        """Tell whether the lines all lie on loops, have a mass, and are more than a self-energy."""
        loops = [self.loops[n] for n in subset]
        count = rank(loops)
        return (
            any(self.masses[n] for n in subset)
            and rank([(*self.loops[n], *self.externals[n]) for n in subset]) >= count + 2
            and all(rank(loops[:n] + loops[n + 1 :]) == count for n in range(len(loops)))
        )


class _Flows:
    """This is the momenta of the lines, for many sets of parameters at once."""

    def __init__(self, network: Network, on_shell: NDArray[np.bool_]) -> None:
        self._loops, self._externals = (
            np.array([[*map(float, row)] for row in rows]) for rows in network[:2]
        )
        self._gram = np.array(network.gram)
        self.masses = np.array(network.masses)
        # A loop that no line of a subset holds would leave the matrix singular.
        held = on_shell[:, :, None] * self._loops
        self._idle = np.eye(self._loops.shape[1]) - np.linalg.pinv(held) @ held

    def __call__(self, weights: _Array, rows: NDArray[np.intp]) -> tuple[_Array, _Array]:
        """Return R_ij and p_i.p_j."""
        loops, size = self._loops, np.abs(weights).max(axis=1)[:, None, None]
        matrix = loops.T @ (weights[:, :, None] * loops) + size * self._idle[rows]
        matrix = matrix + 1e-15 * size * np.eye(loops.shape[1])
        coupling = loops @ np.linalg.inv(matrix) @ loops.T
        momenta = self._externals - coupling @ (weights[:, :, None] * self._externals)
        return coupling, momenta @ self._gram @ momenta.transpose(0, 2, 1)


@lru_cache(maxsize=256)
def first_singularity(network: Network, normal: float) -> Pinch | None:
    """Return the singularity between zero and the normal threshold t = `normal`, if
    there is one.
    """
    count = len(network.masses)
    rows = [(*k, *q) for k, q in zip(network.loops, network.externals, strict=True)]
    if rank(rows) < rank(network.loops) + 2:
        return None  # A self-energy has normal thresholds only.
    flows, source = _Flows(network, np.ones((1, count), dtype=bool)), random.Random(0)
    starts = [[source.uniform(0.1, 1) if n else 1 for _ in range(count)] for n in range(_CLIMBS)]
    ratio, weights = _climb(flows, normal, np.array(starts, dtype=complex), _FIRST_STEPS)
    if ratio > 0.999:
        ratio, weights = _climb(flows, normal, weights, _FIRST_STEPS)
    if ratio > 1:
        ratio, weights = _climb(flows, normal, weights, 2 * _POLISHING_STEPS)
    if ratio < 1 + 1e-7:
        return None
    lines = tuple(map(int, np.flatnonzero(weights[0].real > 1e-4)))
    return Pinch(normal / ratio, lines, _CLIMBED_DIGITS)


def _climb(flows: _Flows, t: float, weights: _Array, steps: int) -> tuple[float, _Array]:
    """Return the largest t sum(a p^2)/sum(a m^2) that steepest ascent in log a finds, and its a."""
    masses, rows = flows.masses, np.zeros(len(weights), dtype=np.intp)
    scales = np.where(masses > 0, masses, masses[masses > 0].min())

    def height(at: _Array) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        squares = t * np.einsum("bii->bi", flows(at, rows)[1]).real
        ratio = ((at.real * squares).sum(axis=1) / (at.real @ masses))[:, None]
        size = np.maximum(abs(ratio), 1e-3) * scales + abs(squares)
        return ratio, (squares - ratio * masses) / size

    (ratio, slopes), stride = height(weights), np.ones((len(weights), 1))
    for _ in range(steps):
        moved = weights.real * np.exp(np.clip(stride * slopes, -2, 2))
        trial = np.maximum(moved / moved.max(axis=1, keepdims=True), 1e-9) + 0j
        new_ratio, new_slopes = height(trial)
        better = new_ratio > ratio
        ratio, slopes = np.where(better, new_ratio, ratio), np.where(better, new_slopes, slopes)
        weights, stride = np.where(better, trial, weights), stride * np.where(better, 1.5, 1 / 3)
        if stride.max() < 1e-6:
            break
    return float(ratio.max()), weights[[ratio.argmax()]]


@lru_cache(maxsize=256)
def pinches(network: Network) -> tuple[Pinch, ...]:
    """Return the solutions with positive parameters and the near misses, those with fewest lines
    first.
    """
    count = len(network.masses)
    every = (s for size in range(3, count + 1) for s in combinations(range(count), size))
    subsets = list(filter(network.can_pinch, islice(every, _MOST_SUBSETS)))
    found: list[Pinch] = []
    for pinch in _solutions(network, subsets) if subsets else ():
        if not any(abs(pinch.position / old.position - 1) < 100 * ACCURACY for old in found):
            found.append(pinch)
    return tuple(found)


def _solutions(network: Network, subsets: Sequence[Subset]) -> Iterator[Pinch]:
    on_shell = np.array([[n in subset for n in range(len(network.masses))] for subset in subsets])
    flows = _Flows(network, on_shell)
    owner = np.repeat(np.arange(len(subsets)), max(_ALL_STARTS // len(subsets), _LEAST_STARTS))
    logarithms = _starts(flows.masses, on_shell[owner])
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            t, misses, step = _newton_step(flows, logarithms, on_shell[owner], owner)
            stride = abs(step).max(axis=1)
            phases = abs(np.angle(np.exp(logarithms))).max(axis=1)
            done = (misses < ACCURACY / 100) & (stride < 1e-6)
            for n in np.flatnonzero(done & (phases < _NEAR_MISS_PHASE) & np.isfinite(t)):
                if phases[n] < 1e-5:
                    yield Pinch(float(t[n].real), subsets[owner[n]])
                elif abs(t[n].imag) > ACCURACY * abs(t[n]):
                    yield Pinch(complex(t[n].real, abs(t[n].imag)), subsets[owner[n]])
            going = ~done & np.isfinite(stride) & (abs(logarithms.real).max(axis=1) < 30)
            if not going.any():
                return
            step = step / np.maximum(stride, 1)[:, None]
            logarithms, owner = (logarithms + step)[going], owner[going]


def _starts(masses: NDArray[np.float64], on_shell: NDArray[np.bool_]) -> _Array:
    """Return random starting values of log a.

    On a normal threshold a is 1/m, so half of them start around that.
    """
    source = random.Random(0)
    noise = np.array([complex(source.gauss(0, 1), source.gauss(0, 0.2)) for _ in on_shell.flat])
    typical = -np.log(np.where(masses > 0, masses, masses[masses > 0].min())) / 2
    starts = noise.reshape(on_shell.shape) + np.arange(len(on_shell))[:, None] % 2 * typical
    mean = (starts * on_shell).sum(axis=1, keepdims=True) / on_shell.sum(axis=1, keepdims=True)
    return np.asarray((starts - mean) * on_shell, dtype=complex)


def _newton_step(
    flows: _Flows, logarithms: _Array, on_shell: NDArray[np.bool_], owner: NDArray[np.intp]
) -> tuple[_Array, NDArray[np.float64], _Array]:
    """Return t, the largest relative distance from a mass shell, and the change of log a."""
    weights, masses = np.exp(logarithms) * on_shell, flows.masses
    coupling, products = flows(weights, owner)
    squares = np.einsum("bii->bi", products)
    inverse = (weights * squares).sum(axis=1) / (weights @ masses)
    distances = (squares - inverse[:, None] * masses) * on_shell
    slopes = -2 * coupling * products * weights[:, None, :] * on_shell[:, :, None]
    # 1/t is stationary at a solution, so it is one more unknown with the column -m^2.
    system = np.concatenate([slopes, -(inverse[:, None] * masses * on_shell)[:, :, None]], axis=2)
    size = abs(system).sum(axis=2) + 1e-300
    system, distances = np.nan_to_num(system / size[:, :, None]), distances / size
    # The shortest step solves it, which leaves the scale of the a alone.
    adjoint = system.conj().transpose(0, 2, 1)
    normal = system @ adjoint + 1e-13 * np.eye(len(masses))
    step = -(adjoint @ np.linalg.solve(normal, distances[:, :, None]))[:, :-1, 0]
    return 1 / inverse, abs(distances).max(axis=1), step
