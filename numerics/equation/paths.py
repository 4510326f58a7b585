"""Paths as chains of patches: along straight lines, or from zero through the upper half plane.

A patch has a centre c and the variable z, with t = c + s z/(1 - b z). In w = 1/(t - c) the singular
points lie within some circle, and z is its radius over the distance from its middle. So they all
have |z| >= 1, and a series in z is used up to a fixed |z| below that. With the singular points 0
and infinity, |z| = 1/2 reaches from c/3 to 3c, where a plain Taylor series reaches 3c/2.

The next centre is the one that is nearest to the goal g in Gehring and Osgood's measure,

    (1 + |c - g|/r(c)) (1 + |c - g|/r(g)),

with r the distance to the nearest singular point. Its logarithm is about the number of steps left.

At most of those points the solution is regular, and only the errors of a solution are singular. So
a goal among them is reached from high above, by a plain Taylor series whose circle passes through
them. There the terms of the errors grow only like a power.
"""

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count, pairwise
from math import log1p, log2, sqrt

import numpy as np
from flint import acb
from numpy.typing import NDArray

from smallq.algebra.precision import working_precision
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.equation.poles import PLACE_BITS, Poles, in_range
from smallq.numerics.tuning import (
    HEIGHT_ABOVE_A_GOAL,
    PAST_A_POLE,
    RATIO_ABOVE_A_GOAL,
    RATIO_AT_INFINITY,
    REACH_AT_ZERO,
)

_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16).round(12)
_NEAR_A_POLE, _ROUNDING = 1e-6, 1e-9


@dataclass(frozen=True, eq=False)
class Patch:
    """A patch is used up to |z| = `reach`, and starts from its parent's value at its centre.

    Its terms fall at least like the powers of `ratio`. At infinity its variable is 1/t.
    """

    centre: acb
    scale: float
    bend: complex
    reach: float
    ratio: float
    parent: "Patch | None"
    is_at_infinity: bool = False

    @property
    def fading(self) -> float:
        """Each term counts for less than the one before, and so needs this many bits fewer."""
        return -log2(self.ratio)

    def variable(self, t: acb) -> acb:
        if self.is_at_infinity:
            return (1 / t).mid()
        offset = t - self.centre
        return (offset / (offset * self.bend + self.scale)).mid()

    def covers(self, offset: complex) -> bool:
        return abs(offset) <= self.reach * abs(self.scale + self.bend * offset)


def patches_to(ends: Iterable[Patch], done: Container[Patch]) -> list[Patch]:
    """Return the rest of the ways to these ends, each patch after its parent."""
    found: dict[Patch, None] = {}
    for patch in ends:
        chain = []
        while patch not in done and patch not in found:
            if patch.parent is None:
                raise ValueError("the path does not start at the boundary")
            chain.append(patch)
            patch = patch.parent
        found |= dict.fromkeys(reversed(chain))
    return list(found)


def path_to(ends: Sequence[Patch]) -> list[Patch]:
    """List all patches on the ways to these ends, from that of the boundary on."""
    start = ends[0]
    while start.parent:
        start = start.parent
    return [start, *patches_to(ends, [start])]


def polygon(poles: Poles, corners: Sequence[acb], reach: float = 0.5) -> list[Patch]:
    """Return the patches along a polygon.

    The first patch is just the first corner, and the last one is centred on the last corner.
    """
    found = [point_patch(corners[0])]
    with working_precision(PLACE_BITS):
        for corner in corners:
            found += straight_to(poles, found[-1], corner, reach)
            found.append(centred_patch(poles, corner, reach, found[-1]))
    return found


def point_patch(place: acb) -> Patch:
    """Return the start of a path, where only the values are known."""
    return Patch(place, 1.0, 0, 0, 0, None)


def straight_to(poles: Poles, patch: Patch, goal: acb, reach: float) -> list[Patch]:
    """Return the patches after this one, up to the first that covers the goal."""
    found: list[Patch] = []
    while not patch.covers(offset := complex(goal - patch.centre)):
        centre = (patch.centre + offset / abs(offset) * patch.scale * patch.reach).mid()
        found.append(patch := centred_patch(poles, centre, reach, patch))
    return found


def centred_patch(poles: Poles, centre: acb, reach: float, parent: Patch) -> Patch:
    return Patch(centre, in_range(abs(poles.seen_from(centre)).min()), 0, reach, reach, parent)


def bent_patch(poles: Poles, centre: acb, reach: float) -> Patch:
    """Return a patch that reaches as far as it can, and has no parent yet."""
    return Patch(centre, *_chart(poles.seen_from(centre), False), reach, reach, None)


def inwards(poles: Complexes, start: complex, end: float, reach: float) -> list[Patch]:
    """Lay a path from infinity through the start towards zero, as far as the distance `end`.

    The variable of the last patch is (t - c)/end. A pole on the way gives no patches at all.
    """
    found = [Patch(acb(0), 1.0, 0, 0, RATIO_AT_INFINITY, None, is_at_infinity=True)]
    place, turn = start, start / abs(start)
    while abs(place) > end * (1 + _ROUNDING):
        if abs(poles - place).min() < abs(place) * _NEAR_A_POLE:
            return []
        scale, bend = _chart(poles - place, False)
        found.append(Patch(acb(place), scale, bend, reach, reach, found[-1]))
        # The length x of the step has x = reach |scale - bend turn x|.
        along, across = (bend * turn).real, (bend * turn).imag
        length = reach * scale / (reach * along + sqrt(1 - (reach * across) ** 2))
        place = turn * max(abs(place) - length, end)
    return [*found, Patch(acb(place), end, 0, reach, reach, found[-1])]


def along_real_axis(poles: Poles, places: Sequence[acb], reach: float, top: complex) -> list[Patch]:
    """Return the patch that each place lies in, on a path from the first through the others.

    A pole between two places is passed by a detour over `top`, in parts of their distance.
    """
    found = [centred_patch(poles, places[0], reach, point_patch(places[0]))]
    for before, place in pairwise(places):
        patch, corners, way = found[-1], [place], complex(place - before)
        is_further = top.imag and not patch.covers(complex(place - patch.centre))
        if is_further and (abs(poles.seen_from(before) / way - 0.5) < 0.5).any():
            corners = [before + complex(way.real * top.real, abs(way) * top.imag), place]
        for corner in corners:
            patch = [patch, *straight_to(poles, patch, corner, reach)][-1]
        found.append(patch)
    return found


class UpperPaths:
    """These are the patches so far. The solution can be singular only at the poles that are
    `thresholds`.

    The patch at zero may `stretch` past the other poles, to so many times the nearest.
    """

    def __init__(
        self, poles: Poles, thresholds: NDArray[np.bool_], reach: float, stretch: float
    ) -> None:
        self._poles, self._thresholds, self._reach = poles, thresholds, reach
        self._places = poles.seen_from(acb(0))
        radius = float(abs(self._places[1:][thresholds[1:]]).min(initial=stretch * poles.gap(0)))
        self.origin = Patch(acb(0), radius, 0, reach * REACH_AT_ZERO, reach * REACH_AT_ZERO, None)
        self._rooms = {self.origin: self.origin.scale}
        self._plain: list[Patch] = []
        self._ends: dict[Hashable, Patch] = {}

    def reaching(self, goal: acb) -> Patch:
        """Return the patch that reaches a goal, which is always the same for that goal.

        That is no threshold, and is not in the lower half plane.
        """
        key = goal.real.mid().man_exp(), goal.imag.mid().man_exp()
        if key not in self._ends:
            with working_precision(PLACE_BITS):
                patches = (*self._rooms, *self._plain)
                known = next((x for x in patches if x.covers(complex(goal - x.centre))), None)
                self._ends[key] = known or self._from_above(goal) or self._covering(goal)
        return self._ends[key]

    def _from_above(self, goal: acb) -> Patch | None:
        poles, t = self._poles.seen_from(goal), complex(goal)
        places = self._places[self._thresholds].real
        # Through the cut lies another sheet, where any pole may be a singular point.
        is_on_cut = ((places * t.real > 0) & (abs(places) <= abs(t.real) * (1 + 1e-9))).any()
        is_on_cut |= self._thresholds[0]
        singular = poles[self._thresholds | (is_on_cut & (self._places.imag < 0))]
        far = 3 * abs(t)
        height = abs(singular).min(initial=far) * self._reach * HEIGHT_ABOVE_A_GOAL
        while height > 2 * abs(poles).min():
            if (room := abs(poles - 1j * height).min() * PAST_A_POLE) > height:
                scale, ratio = (
                    abs(singular - 1j * height).min(initial=far),
                    self._reach * RATIO_ABOVE_A_GOAL,
                )
                patch = self.above(goal, height, float(scale))
                self._plain.append(replace(patch, reach=min(ratio, room / scale), ratio=ratio))
                return self._plain[-1]
            height *= 0.8
        return None

    def above(self, place: acb, height: float, scale: float) -> Patch:
        """Return a patch whose variable is (t - c)/scale.

        The real part of c is that of the place.
        """
        with working_precision(PLACE_BITS):
            centre = acb(place.real, place.imag + in_range(height)).mid()
            return Patch(centre, scale, 0, self._reach, self._reach, self._covering(centre))

    def _covering(self, goal: acb) -> Patch:
        offsets = {patch: complex(goal - patch.centre) for patch in self._rooms}
        if found := next((x for x, offset in offsets.items() if x.covers(offset)), None):
            return found
        room = in_range(abs(self._poles.seen_from(goal)).min())
        in_range(abs(offsets[self.origin]))
        first = min(offsets, key=lambda x: _measure(abs(offsets[x]), self._rooms[x], room))
        last, rooms = self._searched(first, goal, room)
        patch: Patch | None = last
        while patch and patch not in self._rooms:
            self._rooms[patch], patch = rooms[patch], patch.parent
        return last

    def _searched(self, patch: Patch, goal: acb, room: float) -> tuple[Patch, dict[Patch, float]]:
        """Search for a path, best first, as complex poles can stand in the way."""
        pending: list[tuple[float, int, complex, Patch]] = []
        rooms, numbers, poles = (
            {patch: self._rooms[patch]},
            count(),
            self._poles.seen_from(patch.centre),
        )
        while not patch.covers(offset := complex(goal - patch.centre)):
            z = _DIRECTIONS * patch.reach * 0.99
            steps = patch.scale * z / (1 - patch.bend * z)
            steps = steps[steps.imag >= -float(patch.centre.imag)]
            for step, clearance in zip(
                steps.tolist(), abs(poles - steps[:, None]).min(1), strict=True
            ):
                measure = _measure(abs(offset - step), clearance, room)
                heappush(pending, (measure, next(numbers), step, patch))
            while True:
                *_, step, parent = heappop(pending)
                centre = (parent.centre + step).mid()
                if all(abs(complex(centre - x.centre)) > rooms[x] / 8 for x in rooms):
                    break
            poles = self._poles.seen_from(centre)
            patch = Patch(
                centre, *_chart(poles, centre.imag == 0), self._reach, self._reach, parent
            )
            rooms[patch] = abs(poles).min()
        return patch, rooms


def _measure(distance: float, room: float, other: float) -> float:
    return log1p(distance / room) + log1p(distance / other)


def _chart(poles: Complexes, is_real: bool) -> tuple[float, complex]:
    """Return s and b, from a small circle around the poles and infinity."""
    w = np.append(1 / poles, 0)
    first = w[abs(w - w.mean()).argmax()]
    box = complex(w.real.max() + w.real.min(), w.imag.max() + w.imag.min()) / 2
    middles = [box.real] if is_real else [box, (first + w[abs(w - first).argmax()]) / 2]
    middle = min(middles, key=lambda x: abs(w - x).max())
    radius = float(abs(w - middle).max())
    return 1 / radius, complex(-middle / radius)
