"""The derivation of a differential equation, step by step."""

from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.recurrences import Exponent, exponents_at, recurrences
from smallq.algebra.ring import Ring
from smallq.algebra.sequences import Sequences
from smallq.algebra.systems import LinearSystem, Row
from smallq.families.family import Family
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import System
from smallq.reduction.elimination.equations import (
    derivation_budget,
    derive_system,
    solved_identities,
)
from smallq.reduction.elimination.relations import Relations

RING = Ring(["t", "d"])
t, d, one = RING["t"], RING["d"], RING.one
KITE = [(1, 0, 0), (1, 0, 1), (0, 1, 0), (0, 1, 1), (1, -1, 0)]


def family(momenta, masses):
    return Family.of(
        [tuple(map(fmpq, p)) for p in momenta], [one * x for x in masses], [[t]]
    ).completed()


def system_of(momenta, masses):
    wanted, budget = {(1,) * len(masses): one}, derivation_budget("")
    return derive_system(
        solved_identities(Relations(family(momenta, masses)), [wanted], budget), wanted, budget
    )


def test_sectors_that_are_alike():
    sectors = Symmetries(family(KITE, [1, 1, 1, 1, 0]), derivation_budget(""))
    for indices in (0, 2, 1, 0, 1), (1, 0, 0, 2, 1), (2, 0, 0, 1, 1):
        image, places = sectors.highest_image(indices)
        assert image == (2, 0, 0, 1, 1)
        assert all(image[place] == indices[line] for line, place in places.items())
    unlike = Symmetries(family(KITE, [1, 2, 3, 4, 5]), derivation_budget(""))
    assert unlike.highest_image((0, 2, 1, 0, 1))[0] == (0, 2, 1, 0, 1)


def test_the_one_loop_self_energy():
    # With equal masses, (4 - t) t B' = ((4 - d) t/2 - 2) B + (d - 2) T. This follows from the
    # series of B = (d/2 - 1) T 2F1(1, 2 - d/2; 3/2; t/4).
    system = system_of([(1, 0), (1, 1)], [1, 1])
    assert system.masters == ((1, 0), (1, 1))
    below, above = system.rows[1]
    assert above[1] * (4 - t) == ((4 - d) * t / 2 - 2) * below
    assert above[0] * (4 - t) == (d - 2) * below
    assert not system.rows[0].numerators
    # At the threshold it goes like the velocity to the power d - 3.
    assert set(exponents_at(system, fmpq(4), 4)) == {(0, 0), (fmpq(1, 2), fmpq(1, 2))}


def test_the_kite_has_tarasovs_thirty_masters():
    # Tarasov, hep-ph/9703319.
    assert len(system_of(KITE, [1, 2, 3, 4, 5]).masters) == 30


def test_recurrences_whose_leading_matrix_is_singular():
    # a = 1/(1 - t) and b = a t^2 + exp(t), with c = exp(t): a is (b - c)/t^2 in the rows.
    rows = (
        Row(one, {0: t}),
        Row(t * (1 - t), {0: -one, 2: one}),
        Row(1 - t, {0: t * (1 - t), 1: t**2 * (2 - t)}),
    )
    pair, masters = Family.of([(fmpq(1),)] * 2, (one, t)), ((0, 1), (1, 1), (1, 2))
    system = System([[x] for x in rows], Row(one, {1: one, 2: one}), pair, masters)
    given = {(0, 0): fmpq(1), (1, 0): fmpq(1), (2, 0): fmpq(1), (2, 1): fmpq(1)}
    (blocks,) = recurrences(system, [Exponent(0, 0)], 4)
    sequences = Sequences(blocks, NumberDomain(fmpq(3)), lambda x: x(3), given)
    assert sequences.up_to(3, 5) == [2, 2, fmpq(5, 2), fmpq(13, 6), fmpq(49, 24), fmpq(241, 120)]


def test_an_elimination_adds_no_false_exponent():
    """M1 = t^(1/3) + t^(d/2) and M2 = t^2 M1' + M1 give a matrix with a double pole at zero."""
    ring = Ring(["t", "d"])
    t, a, b = ring["t"], fmpq(1, 3), ring["d"] / 2
    # With T = t d/dt, M2 is t T M1 + M1, and (T - a)(T - b) takes M1 to zero.
    rate = t * (1 + a + b) + 1
    rows = Row(t, {0: -ring.one, 1: ring.one}), Row(t, {0: -rate - a * b * t**2, 1: rate})
    found = exponents_at(LinearSystem([[x] for x in rows], Row(ring.one, {})), fmpq(0), 4)
    assert found == {(0, 0): 1, (a, 0): 1, (0, fmpq(1, 2)): 1}
