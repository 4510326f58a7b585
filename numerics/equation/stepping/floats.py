"""Runs the recurrences of a step in FLINT's floats, which suit short rows and long numbers.

Each term takes one product of a matrix and a vector for each tier.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter

from flint import acb, acb_mat, acb_poly, arb

from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.stepping.coefficients import Recurrence, Tiers

_ZERO = acb(0)


def series_in_floats(tiers: Tiers, values: Sequence[acb], terms: int) -> Local:
    """From these values of the unknowns at the centre."""
    count, products, first = len(values), [], 0
    # Each term adds the unknowns and the constant to the history, and then the P.
    width = 2 * count + 2
    for rows in tiers:
        products.append(_as_product(rows, first, count))
        first += len(rows)
    start = width * max(len(rows[0].feedback) for rows in tiers)
    history, latest = [_ZERO] * start, [*values, acb(1)]
    for k in range(1, terms + 1):
        history += latest
        found: list[acb] = []
        for matrix, window in products:
            column = acb_mat(matrix.ncols(), 1, list(window(history))[:-2])
            found += (matrix * column).mid().entries()
        history += found
        over = 1 / arb(k)
        latest = [*(x * over for x in found[:count]), _ZERO]
    *unknowns, wanted = (acb_poly(history[start + n :: width]) for n in (*range(count), width - 1))
    return Local([Branch(_ZERO, unknowns, wanted)])


def _as_product(
    rows: Sequence[Recurrence], first: int, count: int
) -> tuple[acb_mat, Callable[[list[acb]], tuple[acb, ...]]]:
    """A matrix, and what it multiplies in the history."""
    degree, lags, width = len(rows[0].feedback), range(rows[0].numerators.ncols()), 2 * count + 2
    sources = sorted({place for row in rows for place in row.sources})
    entries, nothing = list[acb](), [_ZERO] * len(lags)
    for n, row in enumerate(rows):
        held = dict(zip(row.sources, row.numerators.tolist(), strict=True))
        for place in sources:
            entries += held.get(place, nothing)
        entries += [_ZERO] * (n * degree) + row.feedback + [_ZERO] * ((len(rows) - n - 1) * degree)
    places = [place - count - 1 - j * width for place in sources for j in lags]
    places += [first + n - j * width for n in range(len(rows)) for j in range(1, degree + 1)]
    # With two more places, itemgetter gives a tuple however few they are.
    return acb_mat(len(rows), len(places), entries), itemgetter(*places, 0, 0)
