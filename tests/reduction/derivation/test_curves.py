"""Equations along curves that are no rays, against Feynman's parameter integrals."""

import pytest
from flint import acb, fmpq
from mpmath import mp

from smallq.algebra.boundaries import regular_boundary
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring
from smallq.families.family import Family
from smallq.families.symmetries import Symmetries
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.paths import polygon
from smallq.numerics.equation.solution import solve
from smallq.reduction.elimination.equations import (
    derivation_budget,
    derive_system,
    solved_identities,
)
from smallq.reduction.elimination.relations import Relations
from smallq.reduction.elimination.rows import Integrals
from smallq.reduction.elimination.selection import select
from smallq.reduction.elimination.solution import SolvedIdentities
from smallq.verification.equations.rows import equation_fault

RING = Ring(["t", "d"])
t, one, D = RING["t"], RING.one, 3.375
COMPLEX = Ring(["t", "d", IMAGINARY])
z, i = COMPLEX["t"], COMPLEX[IMAGINARY]
TRIANGLE = [(1, 0, 0), (1, 1, 0), (1, 0, 1)]


def one_loop(curve, indices, place):
    """Up to a factor that all integrals share."""

    def number(polynomial):
        terms = polynomial.terms()
        return sum(float(x) * place ** int(n) * 1j ** int(sum(unit)) for (n, _, *unit), x in terms)

    def square(p):
        return sum(number(x) * int(a * b) for row, a in zip(curve.gram, p) for x, b in zip(row, p))  # noqa: B905

    lines = [n for n, index in enumerate(indices) if index]
    assert min(indices) >= 0
    masses, legs = [number(curve.masses[n]) for n in lines], [curve.momenta[n][1:] for n in lines]
    gaps = [[square([a - b for a, b in zip(p, q, strict=True)]) for p in legs] for q in legs]

    def integrand(*cube):
        x, rest, weight = [], 1, 1
        for u in cube:
            x, weight, rest = [*x, rest * u], weight * rest, rest * (1 - u)
        x.append(rest)
        form = mp.fdot(x, masses) - mp.fdot(x, [mp.fdot(x, row) for row in gaps]) / 2
        for n, own in zip(lines, x, strict=True):
            weight *= own ** (indices[n] - 1) / mp.gamma(indices[n])
        return weight * form ** (D / 2 - sum(indices))

    ranges = [[0, 1]] * (len(lines) - 1)
    total = mp.quad(integrand, *ranges, method="gauss-legendre") if ranges else integrand()
    return complex((-1) ** sum(indices) * mp.gamma(sum(indices) - D / 2) * total)


@pytest.mark.parametrize(
    ("momenta", "masses", "gram"),
    [
        ([(1, 0), (1, 1)], [1 + t, 2 + t], [[-one]]),
        ([(1, 0), (1, 1)], [1 + t**2, 3 * one], [[-1 - t]]),
        (TRIANGLE, [one, 2 + t, 3 * one], [[-one, t / 3], [t / 3, -2 * one]]),
        # The legs are parallel, in a ratio that changes.
        (TRIANGLE, [one, 2 * one, 3 * one], [[-one, t], [t, -(t**2)]]),
        # A width, a complex direction for an auxiliary mass, and complex parallel legs.
        ([(1, 0), (1, 1)], [2 - i / 3, z**0], [[-z]]),
        ([(1, 0), (1, 1)], [1 + (1 - i) * z, 2 - i * z**2], [[i - 1]]),
        (TRIANGLE, [z**0, 3 - i, 6 + z], [[i, z * (1 + i) / 2], [z * (1 + i) / 2, z**2 / 2]]),
    ],
)
def test_the_equation_carries_an_integral_from_one_point_to_another(momenta, masses, gram):
    curve = Family.of([tuple(map(fmpq, p)) for p in momenta], masses, gram).completed()
    top, budget = (1,) * len(masses), derivation_budget("")
    wanted = {top: curve.ring.one}
    solved = solved_identities(Relations(curve), [wanted], budget)
    system = derive_system(solved, wanted, budget)
    assert equation_fault(system, solved.certificate(wanted, curve.ring.one), 0) is None
    values = [[acb(one_loop(curve, x, 0.75))] for x in system.masters]
    prepared, context = PreparedSystem(system, 4), Context([acb(D)], 56, 120)
    path = polygon(prepared.poles, [acb(0.75), acb(1, 0.25), acb(1.75)])
    solution = solve(prepared, regular_boundary(fmpq(3, 4), values), path, context)
    found = complex(solution.values(path[-1], acb(1.75))[0])
    assert found == pytest.approx(one_loop(curve, top, 1.75), rel=1e-9)


def box_along_s():
    momenta = [
        tuple(map(fmpq, p)) for p in [(1, 0, 1, 0), (1, 0, 0, 1), (1, 1, 0, 0), (1, 0, 0, 0)]
    ]
    gram = [[0 * t, t / 2, one], [t / 2, t, t / 2], [one, t / 2, 0 * t]]
    return (
        Family.of(momenta, [0 * t] * 4, gram).completed(),
        {(1, 1, 1, 1): one},
        derivation_budget(""),
    )


def test_a_derivative_with_terms_in_lower_sectors():
    curve, wanted, budget = box_along_s()
    solved = solved_identities(Relations(curve), [wanted], budget)
    system = derive_system(solved, wanted, budget)
    assert equation_fault(system, solved.certificate(wanted, one), 0) is None


def test_a_missing_identity_is_noticed():
    curve, wanted, budget = box_along_s()
    integrals = Integrals(Relations(curve))
    chosen = select(integrals, Symmetries(curve, budget), integrals.of_sums([wanted]), budget, True)
    top = chosen.pop()
    chosen.append(top._replace(identities=top.identities.taken(slice(1, None))))
    with pytest.raises(AssertionError, match="do not reduce"):
        derive_system(SolvedIdentities(integrals, chosen, budget), wanted, budget)
