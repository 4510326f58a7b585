"""Masses and points outside the range of floats, and invariants that are not linear."""

import mpmath as mp
import pytest
from helpers import self_energy

import smallq


def bubble(mass, **keys):
    return self_energy(f"k^2 - {mass}", f"(k+q)^2 - {mass}", loops="k", **keys)


def finite_part(ratio, log_mass=0):
    """2 - beta log((beta + 1)/(beta - 1)) - log(m^2), from the Feynman parameter integral."""
    beta = mp.sqrt(1 - 4 / mp.mpc(ratio, "1e-60"))
    return 2 - beta * mp.log((beta + 1) / (beta - 1)) - log_mass


@pytest.mark.parametrize("exponent", [400, -400, 150])
@pytest.mark.parametrize("ratio", [1, 4, 9])
def test_any_overall_scale(exponent, ratio):
    value = smallq.evaluate(bubble(f"1e{exponent}"), f"{ratio}e{exponent}", digits=15)
    with mp.workdps(80):
        assert abs(value.value - finite_part(ratio, exponent * mp.log(10))) <= value.error < 1e-10
        assert mp.almosteq(value.thresholds[0].at["s"] / mp.mpf(10) ** exponent, 4, 1e-15)


@pytest.mark.parametrize(("keys", "at"), [({}, 1), ({"kinematics": {"q^2": 1}}, None)])
def test_a_point_far_below_a_huge_mass(keys, at):
    diagram = bubble("1e400", **keys)
    assert abs(smallq.evaluate(diagram, at).value + 400 * mp.log(10)) < 1e-9
    assert smallq.describe(diagram, equation=True)["equation"]["masters"] == 2


def test_ratios_past_the_range_of_floats_are_refused():
    apart = [{"propagators": [f"k^2 - {x}", f"(k+q)^2 - {x}"]} for x in ("1e-400", "1e400")]
    for diagram, at in [
        (bubble(1), "1e400"),
        (bubble(1), "-1e400"),
        (bubble(1, integrals=apart), 1),
    ]:
        with pytest.raises(smallq.UnsupportedError, match="than floats do"):
            smallq.evaluate(diagram, at)


def test_a_mass_below_the_range_of_floats():
    # With one line massless, the self-energy is 2 + (1 - s)/s log(1 - s).
    value = smallq.evaluate(self_energy("k^2 - 1e-700", "(k+q)^2 - 1", loops="k"), -1, order=20)
    assert abs(value.value - 2 + 2 * mp.log(2)) < 1e-14


def test_an_invariant_that_is_the_square_of_a_variable():
    diagram = bubble(1, kinematics={"q^2": "M^2"}, numerator="1/(M - 2)")
    for value in smallq.evaluate(diagram, [1, -3]):
        point = int(value.at["M"])
        assert abs(value.value * (point - 2) - finite_part(point**2)) < 1e-9
    assert smallq.evaluate(diagram, 0).eps[-1].value == -0.5
    with pytest.raises(smallq.UnsupportedError, match="divides by zero"):
        smallq.evaluate(diagram, 2)
    with pytest.raises(smallq.UnsupportedError, match="a complex point needs"):
        smallq.evaluate(diagram, 1j, order=10)
    assert abs(smallq.evaluate(diagram, 1j).value * (1j - 2) - finite_part(-1)) < 1e-9
