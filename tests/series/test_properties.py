"""Identities that any integral obeys, on random masses, powers and routings."""

from fractions import Fraction
from typing import NamedTuple

import mpmath as mp
from helpers import assert_close, numbers
from hypothesis import assume, given
from hypothesis import strategies as st

import smallq

TOPOLOGIES = [
    ["K1", "K1+q1", "K1+q2"],
    ["K1", "K2+q1", "K1-K2"],
    ["K1", "K1+q1", "K2", "K1-K2"],
    ["K1", "K1+q1", "K2", "K2+q1", "K1-K2"],
    ["K1+q1", "K1+q2", "K2+q1", "K2", "K1-K2", "K1-K2+q2"],
]
MASSES = st.sampled_from([1, 1, 2, 4, 0, Fraction(9, 4), Fraction(1001, 1000), 300])
UNIMODULAR = [("k1", "k2"), ("k2", "k1"), ("-k1", "k1+k2"), ("k1-k2", "k1"), ("2*k1+k2", "k1+k2")]
SHIFTS = st.sampled_from(["0", "q1", "-q2", "q1-2*q2", "q2/3"])
METHODS = st.sampled_from(["recurrence", "shift"])


class Case(NamedTuple):
    momenta: list[str]
    masses: list[Fraction]
    powers: list[int]
    numerator: str

    def diagram(self, images=("k1", "k2"), scale=1, line="({})^2 - ({})"):
        def routed(text):
            return text.replace("K1", f"({images[0]})").replace("K2", f"({images[1]})")

        return smallq.diagram(
            loop_momenta=["k1", "k2"][: self.loops],
            external_momenta="q1, q2",
            propagators=[
                routed(line.format(p, m * scale))
                for p, m in zip(self.momenta, self.masses, strict=True)
            ],
            powers=self.powers,
            numerator=routed(self.numerator),
            kinematics={"q1^2": f"{scale}*s", "q2^2": f"-{scale}*s/2", "q1.q2": f"{scale}*s/3"},
        )

    @property
    def loops(self):
        return 1 + ("K2" in "".join(self.momenta))


@st.composite
def cases(draw, numerators=("1", "1", "K1.q2", "d*K1^2")):
    momenta = draw(st.sampled_from(TOPOLOGIES))
    masses = [draw(MASSES) for _ in momenta]
    powers = [draw(st.sampled_from([1, 1, 1, 2, 3, -1])) for _ in momenta]
    case = Case(momenta, masses, powers, draw(st.sampled_from(numerators)))
    assume(smallq.describe(case.diagram())["taylor_series"])
    return case


@given(cases(), st.sampled_from(UNIMODULAR), SHIFTS, SHIFTS, METHODS)
def test_rerouting_changes_nothing(case, loops, first, second, method):
    loops = loops if case.loops == 2 else ("-k1", "0")
    rerouted = case.diagram((f"{loops[0]}+{first}", f"{loops[1]}+{second}"))
    assert_close(
        numbers(rerouted, 1, method=method), numbers(case.diagram(), 1, method="recurrence")
    )


@given(cases(), SHIFTS)
def test_a_shift_that_is_not_routed_away_changes_nothing(case, shift):
    """With a long numerator the routing is left as it was typed."""
    from smallq.families import routing

    expected, limit = numbers(case.diagram(), 1), routing.LONG_NUMERATOR
    routing.LONG_NUMERATOR = 0
    try:
        assert_close(
            numbers(case.diagram((f"k1+{shift}", "k2-q1")), 1, method="recurrence"), expected
        )
    finally:
        routing.LONG_NUMERATOR = limit


@given(cases(), st.randoms(use_true_random=False))
def test_relabelling_and_signs_change_only_the_sign(case, source):
    order = source.sample(range(len(case.momenta)), len(case.momenta))
    shuffled = Case(*([column[n] for n in order] for column in case[:3]), case.numerator)
    flipped = numbers(shuffled.diagram(line="({1}) - ({0})^2"), 1)
    with mp.workdps(40):
        assert_close(flipped, [x * (-1) ** sum(case.powers) for x in numbers(case.diagram(), 1)])


@given(cases(numerators=["1"]), METHODS)
def test_the_series_scales_with_its_mass_dimension(case, method):
    plain = smallq.expand(case.diagram(), 1)
    with mp.workdps(40):
        factor = mp.mpf(3) ** (2 * case.loops - sum(case.powers))
        weights = [factor * (-case.loops * mp.log(3)) ** n / mp.factorial(n) for n in range(3)]
        expected = [
            sum(w * plain.value(s, k - n, 35) for n, w in enumerate(weights))
            for s in (0, 1)
            for k in range(-3, 1)
        ]
    assert_close(numbers(case.diagram(scale=3), 1, method=method), expected)


@given(cases())
def test_a_dot_is_a_mass_derivative(case):
    assume(case.masses[0] and case.powers[0] > 0)
    step = Fraction(1, 10**12)

    def at(change):
        series = smallq.expand(
            case._replace(masses=[case.masses[0] + change, *case.masses[1:]]).diagram(), 1
        )
        return [series.value(s, k, 60) for s in (0, 1) for k in range(-3, 1)]

    dotted = numbers(case._replace(powers=[case.powers[0] + 1, *case.powers[1:]]).diagram(), 1)
    with mp.workdps(70):
        slopes = [
            (a - b) * 10**12 / (2 * case.powers[0])
            for a, b in zip(at(step), at(-step), strict=True)
        ]
    assert_close(slopes, dotted, 18)


@given(cases(), st.integers(0, 5), METHODS)
def test_a_numerator_cancels_its_propagator(case, place, method):
    place %= len(case.momenta)
    numerator = f"{case.numerator}*(({case.momenta[place]})^2 - {case.masses[place]})"
    lowered = [power - (n == place) for n, power in enumerate(case.powers)]
    cancelled = numbers(case._replace(powers=lowered).diagram(), 1)
    assert_close(numbers(case._replace(numerator=numerator).diagram(), 1, method=method), cancelled)
