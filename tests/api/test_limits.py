"""Input past a stated limit is refused before any work. Without its limit, none of these ends."""

import pytest
import sympy
from helpers import self_energy

import smallq
from smallq.rewrite import MasterValue, den, eps, loops

LINES = ("k^2 - 1", "(k+q)^2 - 1")
HUGE = 10**9
s, m = sympy.symbols("s m")


@pytest.mark.parametrize(
    "keys",
    [
        {"dimensionality": f"{HUGE} - 2*eps"},
        {"dimensionality": f"-{HUGE} - 2*eps"},
        {"dimensionality": "4 + 1e-5000 - 2*eps"},
        {"values": {"eps": HUGE}},
        {"values": {"eps": "1e-5000"}},
    ],
)
def test_the_dimension_and_eps(keys):
    with pytest.raises(smallq.InputError, match="limit"):
        self_energy(*LINES, loops="k", **keys)


def test_the_dimension_of_a_tensor(cli):
    with pytest.raises(smallq.InputError, match="limit"):
        smallq.reduce("k.q^1000", "k", dimension="1e99999")
    refusal = cli("reduce", "k.q^2", "--loop", "k", "--dimension", 101, code=2)
    assert "between the limits of -100 and 100" in refusal.stderr


@pytest.mark.parametrize(
    "factor",
    [
        (1 + s) ** HUGE,
        s**-HUGE,
        eps**-HUGE,
        (1 + m) ** HUGE,
        m ** (HUGE * eps),
        sympy.gamma(HUGE + eps),
        ((1 + s + m) ** 90 + 1) ** 90,
    ],
    ids=str,
)
def test_a_factor_of_a_series(factor):
    with pytest.raises(smallq.InputError, match="limit of 100"):
        smallq.expand(self_energy(*LINES, loops="k"), 1) * factor


def test_a_factor_at_the_limit_is_taken():
    """The bubble is 1/eps + s/6 + ..."""
    product = smallq.expand(self_energy(*LINES, loops="k"), 1) * (1 + s) ** 100
    assert sympy.expand(product.coefficient(1, eps=-1)) == 100


@pytest.mark.parametrize(
    "expression",
    [
        "-" * 10**6 + "k.q",
        "k.q" + " -" * 10**6 + "m",
        "k.q" + "^1" * 10**6,
        "k.q" + "*999999999" * 10**5,
        "f(" + "a," * 10**6 + "a)",
        "k.q*" + "a" * 10**7,
    ],
    ids=lambda text: text[:8],
)
def test_an_expression(expression):
    with pytest.raises(smallq.InputError, match=r"limit|more than 100000 digits"):
        smallq.reduce(expression, "k")


def test_a_file_for_amflow(cli, tmp_path):
    (tmp_path / "long.wl").write_text('AMFlowInfo["Loop"] = {' + "a," * 10**6 + "a};")
    assert "longer than the limit" in cli("evaluate", "long.wl", code=2).stderr


@pytest.mark.parametrize("points", [range(10**10), {"s": range(10**10)}])
def test_a_list_of_points(points):
    with pytest.raises(smallq.InputError, match="more points than the limit"):
        smallq.evaluate(self_energy(*LINES, loops="k"), points)


@pytest.mark.parametrize(
    ("power", "value", "dimension"),
    [(HUGE, 1, 4), (1, {HUGE: 1}, 4), (1, 1 + sympy.O(eps**1000), 4), (1, 1, HUGE)],
)
def test_the_value_of_a_master(power, value, dimension):
    (k,) = loops("k")
    with pytest.raises(smallq.RuleError, match="between the limits"):
        smallq.verify(MasterValue("mine", den(k, 1) ** -power, value, dimension=dimension))
