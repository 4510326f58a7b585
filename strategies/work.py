"""A count of the work done, which unlike time is the same on every machine.

A limit that is based on it keeps results reproducible. The unit is one operation on one term of a
FLINT polynomial, and the costs are rough ratios of times to that.
"""

from dataclasses import dataclass


@dataclass
class Work:
    """`size` is that of a value, as its domain gives it."""

    units: int = 0

    def rule_step(self) -> None:
        """Python finds a move and computes its coefficients."""
        self.units += 300

    def combination(self, count: int, size: int) -> None:
        """A sum of `count` values, each times a short scalar."""
        self.units += count * size

    def product(self, size: int) -> None:
        """A value times a short polynomial, and its addition to a sum."""
        self.units += 30 + 4 * size

    def convolution(self, size: int) -> None:
        """One order of the product of two series."""
        self.units += 10 * size

    def split(self, size: int, parts: int) -> None:
        """FLINT divides the value several times, and Python handles each part."""
        self.units += 12 * size + 100 * parts

    def reading_terms(self, count: int) -> None:
        """Python goes through the terms of a polynomial one by one."""
        self.units += 40 * count

    def building_terms(self, count: int) -> None:
        """Python makes a polynomial for each term."""
        self.units += 50 * count
