"""The order of the integrals of a family, which every derived rule lowers."""

from collections.abc import Mapping, Sequence

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Factor


def complexity(indices: Sequence[int], massless: Sequence[bool]) -> tuple[int, ...]:
    """Return whole numbers that put simpler bubbles first.

    They are: how many lines it has and which, its dots and numerators together, its numerators,
    and its dots on massless lines. The indices themselves come last. Among bubbles with the same
    lines, adding to an index changes no comparison.

    >>> complexity((2, 1, -1), (False, False, True))
    (2, 3, 2, 1, 0, 1, 2, 4)
    """
    count = sector = dots = numerators = light = 0
    for n, index in enumerate(indices):
        if index > 0:
            count, sector, dots = count + 1, sector | 1 << n, dots + index - 1
            light += (index - 1) * massless[n]
        else:
            numerators -= index
    degree = dots + numerators
    return count, sector, degree, numerators, light, *[degree + 1 - index for index in indices]


class BubbleOrder:
    """This is the measure of derived rule sets.

    Args:
        lines: All of the family, as `den` gives them.
    """

    def __init__(self, lines: Sequence[Expression]) -> None:
        self.lines: list[Factor] = [line.stands_for for line in lines]
        self.momenta = [line.labels[0] for line in self.lines]
        self._massless = [line.labels[-1].name == "0" for line in self.lines]

    def __call__(self, powers: Mapping[Factor, int]) -> tuple[int, ...]:
        indices = [0] * len(self.momenta)
        for item, power in powers.items():
            if item in self.lines:
                indices[self.lines.index(item)] = -power
            elif item.head == "den":
                label = item.labels[0]
                # At two loops, a family calls its third line k3.
                place = self.momenta.index(label) if label in self.momenta else label.position
                indices[place] = -power
        return complexity(indices, self._massless)
