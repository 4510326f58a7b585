"""Places for the labels of a drawing, so that none covers another.

Each label takes the cheapest free place beside its line, the longest label first. One that ends up
far from its line, or near another, gets a dotted pointer to its own.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from smallq.pictures.figures import ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

Stroke = Sequence[complex]

_GAPS, _MARGIN = (0.07, 0.25, 0.5, 0.8), 0.02
_SHARES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8)
# A label beside a crossing, or near another line, could belong to either.
_CROSSING, _NEAR = 0.2, complex(0.12, 0.12)
_SHRINKING = 0.85


class PlacedLabel(NamedTuple):
    text: "Text"
    curve: Stroke


class _Box(NamedTuple):
    """A box is the room that a label takes.

    `half` is half its width plus i times half its height.
    """

    centre: complex
    half: complex

    def meets(self, other: "_Box") -> bool:
        offset, reach = other.centre - self.centre, self.half + other.half
        return abs(offset.real) < reach.real and abs(offset.imag) < reach.imag


class _Spot(NamedTuple):
    cost: float
    box: _Box
    anchor: complex
    has_pointer: bool


def place(axes: "Axes", labels: Sequence[PlacedLabel]) -> None:
    """Place labels where they cover nothing.

    The axes must have their final size. If there is no room, all labels get smaller.
    """
    while (spots := _spots(axes, labels)) is None:
        for label in labels:
            label.text.set_fontsize(float(label.text.get_fontsize()) * _SHRINKING)
    for number, (_, box, anchor, has_pointer) in spots.items():
        labels[number].text.set_position((box.centre.real, box.centre.imag))
        if has_pointer:
            offset = anchor - box.centre
            inside = 1 / max(abs(offset.real) / box.half.real, abs(offset.imag) / box.half.imag)
            end = box.centre + offset * inside
            # A plain dark one would read as a minus sign.
            axes.plot([anchor.real, end.real], [anchor.imag, end.imag], ":", color=ORANGE)


def _spots(axes: "Axes", labels: Sequence[PlacedLabel]) -> dict[int, _Spot] | None:
    halves, found = [_half(axes, label.text) for label in labels], dict[int, _Spot]()
    corner = complex(axes.get_xlim()[1], axes.get_ylim()[1])
    for number in sorted(range(len(labels)), key=lambda n: -halves[n].real):
        room = _Box(0, corner - halves[number])
        free = (
            spot
            for spot in _beside(labels, number, halves[number])
            if room.meets(_Box(spot.box.centre, 0))
            and not any(spot.box.meets(spots.box) for spots in found.values())
        )
        if (best := min(free, key=lambda spot: spot.cost, default=None)) is None:
            return None
        found[number] = best
    return found


def _half(axes: "Axes", text: "Text") -> complex:
    extent = text.get_window_extent().transformed(axes.transData.inverted())
    return complex(extent.width / 2 + _MARGIN, extent.height / 2 + _MARGIN)


def _beside(labels: Sequence[PlacedLabel], number: int, half: complex) -> Iterator[_Spot]:
    curve = labels[number].curve
    others = [z for n, label in enumerate(labels) if n != number for z in label.curve]
    for share in _SHARES:
        n = round(share * (len(curve) - 1))
        anchor, along = curve[n], curve[n + 1] - curve[n - 1]
        is_crossing = any(abs(z - anchor) < _CROSSING for z in others)
        for side in (1j * along / abs(along), -1j * along / abs(along)):
            for gap in _GAPS:
                reach = gap + abs(side.real) * half.real + abs(side.imag) * half.imag
                box = _Box(anchor + side * reach, half)
                covered = sum(box.meets(_Box(z, 0)) for z in (*curve, *others))
                is_unclear = any(box.meets(_Box(z, _NEAR)) for z in others)
                cost = 3 * covered + 8 * gap + 3 * abs(share - 0.5) + 2 * (is_crossing + is_unclear)
                yield _Spot(cost - 0.2 * abs(box.centre), box, anchor, is_unclear or gap > _GAPS[0])
