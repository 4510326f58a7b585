"""Whether the equation would give the missing orders of a series sooner than the rules.

The work of the rules is forecast from that of the orders so far, or at first from what the simplest
diagrams take. Deriving the equation may then take a part of that forecast.
"""

from collections.abc import Sequence
from math import log

from smallq.families.diagram import scalar_integrals
from smallq.series.coefficients import Coefficients

# By loops: the work up to order N is at least c N^p, and an equation costs at least e. As c, p, e.
_LEAST_WORK = {1: (1500, 2, 5e6), 2: (150, 3, 5e6), 3: (400, 6, 3e7), 4: (1.2e5, 8, 2e9)}
_LEAST_WITH_REGIONS = {1: (1000, 4, 5e6), 2: (2000, 5, 5e6), 3: (20000, 6, 3e7)}
_UNITS_A_STEP, _UNITS_A_SEED = 100, 10_000
_STEEPEST, _COSTLY_TERMS = 7, 60


def steps_to_spend(series: Coefficients, work: Sequence[int], order: int) -> int:
    """`work` is that of the last orders of the series."""
    table, done = _LEAST_WITH_REGIONS if series.has_logarithms else _LEAST_WORK, series.order
    scale, power, least = table.get(series.diagram.loops, table[max(table)])
    # The first terms of a sum or of a numerator add to that. Later ones mostly merge with them.
    scale *= min(sum(len(x.numerator) for x in series.diagram.integrals), _COSTLY_TERMS)
    spent = max(done, 0) ** power if work else 0
    forecast = float(scale * (order**power - spent))
    if len(work) > 4 and work[-1] > work[-3] > 0:
        growth = min(log(work[-1] / work[-3]) / log(done / (done - 2)), _STEEPEST)
        later = (work[-1] * (n / done) ** growth for n in range(done + 1, order + 1))
        forecast = max(forecast, sum(later))
    if forecast <= least:
        return 0
    least += _UNITS_A_SEED * max(scalar_integrals(x.numerator) for x in series.diagram.integrals)
    return int(forecast) // _UNITS_A_STEP if forecast > least else 0
