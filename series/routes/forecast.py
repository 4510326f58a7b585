"""Tells from the work of the first levels whether arrays would make the later ones faster.

Arrays take a fixed time to load, and a fixed time for each product. They gain on long products,
and on bubbles with derived rules, which are too many to keep.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from math import log

from smallq.strategies.run import Run

# Arrays gain what it takes to load them from about this much work on. The work of a level grows at
# least like this power of it, once the first few have filled the tables of rules.
_WORK_FOR_ARRAYS, _GROWTH, _FIRST_FORECAST = 2e7, 3, 3
_LONG_PRODUCT = 1000


class Forecast:
    def __init__(self, run: Run, has_derived_rules: bool) -> None:
        self._run, self._has_derived_rules = run, has_derived_rules
        self._mean_sizes: dict[int, float] = {}
        self.favours_arrays = False

    @contextmanager
    def watching(self, level: int) -> Iterator[None]:
        work = self._run.work
        units, count, size = work.units, work.products, work.size_of_products
        yield
        self._mean_sizes[level] = 1 + (work.size_of_products - size) / (1 + work.products - count)
        if level >= _FIRST_FORECAST:
            later = range(level + 1, self._run.last_order + 1)
            left = (work.units - units) * sum((n / level) ** _GROWTH for n in later)
            self.favours_arrays = left > _WORK_FOR_ARRAYS and (
                self._has_derived_rules or self._last_size(level) > _LONG_PRODUCT
            )

    def _last_size(self, level: int) -> float:
        """Return the size of a product at the last order, if it grows like a power of the level."""
        size, earlier = self._mean_sizes[level], (level + 1) // 2
        power = log(size / self._mean_sizes.get(earlier, size), level / earlier)
        return float(size * (self._run.last_order / level) ** power)
