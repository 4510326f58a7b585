import numpy as np
import pytest
from helpers import self_energy
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.families.landau import Network
from smallq.families.threshold_exponents import least_exponent
from smallq.families.thresholds import thresholds


def triangle_singularities(masses, invariants):
    """Where the Cayley matrix of a triangle has a null vector with positive entries."""
    a, b, c = invariants
    legs, sums = np.array([[0, a, b], [a, 0, c], [b, c, 0]]), np.add.outer(masses, masses)
    values, vectors = np.linalg.eig(np.linalg.solve(legs, sums))
    return [
        t.real
        for t, vector in zip(values, vectors.T, strict=True)
        if not t.imag and abs(t) > 1e-6 and abs(np.sign(vector.real).sum()) == 3
        if abs(vector).min() > 1e-4
    ]


@settings(max_examples=60)
@given(
    st.tuples(*[st.sampled_from([1, 2, 5, 16, 300])] * 3),
    st.tuples(*[st.sampled_from([1, 2, 7, 12, -1, -3, -8])] * 3),
)
def test_the_anomalous_thresholds_of_any_triangle_are_found(masses, invariants):
    diagram = smallq.diagram(
        loop_momenta="k",
        external_momenta="p, q",
        propagators=[f"({k})^2 - {x}" for k, x in zip(("k", "k+p", "k+q"), masses, strict=True)],
        kinematics={
            q: f"{c}*s" for q, c in zip(("p^2", "q^2", "(p-q)^2"), invariants, strict=True)
        },
    )
    found = [float(t.position) for t in thresholds(diagram) if t.anomalous]
    assert sorted(found) == pytest.approx(sorted(triangle_singularities(masses, invariants)), 1e-7)


def test_a_triangle_inside_two_loops_keeps_its_anomalous_threshold():
    diagram = smallq.diagram(
        loop_momenta="k, l",
        external_momenta="p, q",
        propagators=["k^2 - 16", "(k+p)^2 - 1", "(k+q)^2 - 1", "l^2 - 90", "(k-l)^2 - 70"],
        kinematics={"p^2": "s", "q^2": "9*s", "(p-q)^2": "-8*s"},
    )
    (expected,) = triangle_singularities([16, 1, 1], [1, 9, -8])
    assert pytest.approx(expected) in [float(t.position) for t in thresholds(diagram)]


# The powers of the distance in the phase space of two and three particles, with a dot costing one,
# and Coulomb's logarithm.
@pytest.mark.parametrize(
    ("lines", "powers", "t", "exponent"),
    [
        (["k1^2 - 1", "(k1+q)^2 - 4", "k2^2 - 1"], [1, 1, 1], 9, 0.5),
        (["k1^2 - 1", "(k1+q)^2 - 4", "k2^2 - 1"], [2, 1, 3], 9, -0.5),
        (["k1^2", "(k1+q)^2 - 1", "k2^2 - 1"], [1, 1, 1], 1, 1),
        (["k1^2", "(k1+q)^2 - 1", "k2^2 - 1"], [2, 1, 1], 1, -1),
        (["k1^2 - 1", "(k2+q)^2 - 1", "(k1-k2)^2 - 1"], [1, 1, 1], 9, 2),
        (["k1^2 - 1", "(k2+q)^2 - 1", "(k1-k2)^2"], [1, 1, 1], 4, 2.5),
        (["k1^2 - 1", "(k2+q)^2", "(k1-k2)^2"], [1, 1, 1], 1, 3),
        (["k1^2 - 1", "(k1+q)^2 - 1", "k2^2 - 1", "(k2+q)^2 - 1", "(k1-k2)^2"], [1] * 5, 4, 0),
    ],
)
def test_the_exponent_at_a_threshold(lines, powers, t, exponent):
    diagram = self_energy(*lines, powers=powers)
    assert least_exponent(Network.of(diagram, diagram.integrals[0]), t) == exponent
