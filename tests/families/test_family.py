"""The test for a scaleless sector, against Lee's criterion (arXiv:1310.1145) in SymPy."""

from itertools import combinations

import pytest
import sympy
from flint import fmpq

from smallq.algebra.ring import Ring
from smallq.families.family import Family

LADDER = [(1, 0, 1, 0), (1, 0, 0, 1), (1, 0, 0, 0), (0, 1, 1, 0), (0, 1, 0, 1), (1, -1, 0, 0)]
CROSSED = [(1, 0, 1, 0), (1, 0, 0, -1), (0, 1, 0, 0), (0, 1, 1, 0), (1, -1, 0, 0), (1, -1, 0, -1)]
TETRAHEDRON = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 0, -1), (0, 1, -1)]


def has_scaling(momenta, masses, gram):
    """Whether a scaling of the parameters multiplies all terms of U + F alike."""
    z, loops = sympy.symbols(f"z:{len(momenta)}"), len(momenta[0]) - len(gram)
    vectors = sympy.Matrix(momenta)
    form = vectors.T * sympy.diag(*z) * vectors
    first = form[:loops, :loops].det().expand()
    if first == 0:
        return True
    total = first * (1 + sum(x * mass for x, mass in zip(z, masses, strict=True)))
    if gram:
        mixed = form[:loops, loops:]
        rest = first * form[loops:, loops:] - mixed.T * form[:loops, :loops].adjugate() * mixed
        total -= (rest * sympy.Matrix(gram)).trace()
    powers = sympy.Poly(total, *z).monoms()
    return sympy.Matrix(powers).rank() == sympy.Matrix([[*x, 1] for x in powers]).rank()


@pytest.mark.parametrize(
    ("momenta", "masses", "gram"),
    [
        (LADDER, [0] * 6, [[0, 1], [1, 0]]),
        (CROSSED, [0] * 6, [[0, 1], [1, 0]]),
        (CROSSED, [0, 0, 0, 1, 0, 0], [[1, 0], [0, 0]]),
        (TETRAHEDRON, [1, 0, 0, 0, 0, 2], []),
    ],
)
def test_every_sector_is_zero_just_if_it_has_a_scaling(momenta, masses, gram):
    ring = Ring(["s"])
    family = Family.of(
        tuple(tuple(map(fmpq, p)) for p in momenta),
        tuple(masses),
        tuple(tuple(map(ring.constant, row)) for row in gram),
    )
    sectors = [x for size in range(2, 6) for x in combinations(range(6), size)]
    expected = [has_scaling([momenta[n] for n in x], [masses[n] for n in x], gram) for x in sectors]
    assert [*map(family.is_scaleless, sectors)] == expected
    assert set(expected) == {False, True}
