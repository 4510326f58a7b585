"""Coefficients from the differential equation, against those of the rules."""

import hashlib
import json
from dataclasses import replace

import pytest
import sympy
from helpers import VERTEX, self_energy
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.results.series import content_of
from smallq.series.equation import families

KITE = ("k1", "k1+q", "k2", "k2+q", "k1-k2")
SQUARES = st.sampled_from(["1", "1", "4", "9", "2", "7/3", "1e-6", "1e5", "1.000001", "0"])


def lines(momenta, masses):
    return [f"({k})^2 - {x}" for k, x in zip(momenta, masses, strict=True)]


def assert_same_as_the_rules(diagram, order=7, **options):
    ours = smallq.expand(diagram, order, method="equation", **options)
    theirs = smallq.expand(diagram, order, method="recurrence", **options)
    assert ours.method == "equation"
    for key in range(order + 1):
        assert content_of(ours).terms((key,)) == content_of(theirs).terms((key,))


@st.composite
def diagrams(draw):
    """Self-energies and vertices with a Taylor series."""
    momenta, keys = draw(
        st.sampled_from(
            [
                (KITE, {}),
                (KITE, {}),
                (("k1", "k1+q", "k2", "k1-k2"), {}),
                (("k1", "k1", "k1+q", "k2", "k1-k2"), {}),
                (("k1+q1", "k1+q2", "k2", "k2+q1", "k1-k2"), VERTEX),
                (("k1+q1", "k1+q2", "k1", "k2", "k1-k2"), VERTEX),
            ]
        )
    )
    masses = draw(
        st.lists(SQUARES, min_size=len(momenta), max_size=len(momenta)).filter(
            lambda x: x.count("0") < 2
        )
    )
    powers = draw(st.permutations([draw(st.integers(1, 2)), *[1] * (len(momenta) - 1)]))
    return self_energy(*lines(momenta, masses), powers=powers, **keys)


@pytest.mark.long
@settings(max_examples=25)
@given(diagrams())
def test_the_equation_gives_the_coefficients_of_the_rules(diagram):
    assert_same_as_the_rules(diagram, 8)


ONE_LOOP = {"loops": "k"}
BUBBLE = ["k^2 - 1", "(k+q)^2 - 2"]


@pytest.mark.parametrize(
    "diagram",
    [
        self_energy(*lines(KITE, [1, 1, 1, 1, 0]), numerator="k1.q^2*k2.q + d*s*k1.k2"),
        self_energy(*lines(KITE, [1, 1, 1, 1, 4]), coefficient="1/(d - 4)/(d - 1)"),
        self_energy(*BUBBLE, **ONE_LOOP, numerator="k.q/s"),
        self_energy(*BUBBLE, **ONE_LOOP, coefficient="1/(3 - s)"),
        self_energy("(2*k)^2 - 1", "(k+q)^2 - 2", "(k+3*q)^2 - 1", **ONE_LOOP),
        self_energy("k1^2 - 1", "(2*k2+q)^2 - 1", "(k1+2*k2)^2 - 3"),
        self_energy(
            *BUBBLE,
            **ONE_LOOP,
            external_momenta="q, n",
            numerator="k.n^2",
            kinematics={"q^2": "s", "n^2": 1, "n.q": "1 + s"},
        ),
        self_energy(
            integrals=[
                {"propagators": lines(KITE, [1] * 5)},
                {"propagators": lines(KITE, [1] * 5), "powers": [1, 2, 0, 1, -1]},
                {"propagators": lines(KITE[:4], [50, 50, 1000, 1000])},
                {"propagators": ["k1^2", "k2^2 - 1"]},
            ]
        ),
    ],
)
def test_numerators_divisors_routings_and_sums(diagram):
    assert_same_as_the_rules(diagram, 8, eps=1)


def test_a_box_and_a_series_that_is_exact_in_d():
    box = smallq.diagram(
        loop_momenta="k",
        external_momenta="a, b, c",
        propagators=lines(["k", "k+a", "k+a+b", "k+a+b+c"], [1, 2, 0, 5]),
        kinematics={"a^2": "s", "b^2": 0, "c^2": "-2*s", "a.b": "s/2", "b.c": "s/7", "a.c": "-s"},
    )
    assert_same_as_the_rules(box)
    assert_same_as_the_rules(smallq.load("example:kite"), eps=None)


@pytest.mark.long
def test_three_loops():
    assert_same_as_the_rules(smallq.load("example:three-loop-ladder", {"m": 1}), 6)


def test_auto_takes_the_equation_where_it_wins():
    assert smallq.expand("example:kite", 10).method == "shift"
    series = smallq.expand("example:kite", 60)
    assert series.method == "equation"
    assert series.coefficient(24) == smallq.expand("example:kite", 24, method="shift").coefficient(
        24
    )
    steps = []
    assert (
        smallq.expand(self_energy(*BUBBLE, **ONE_LOOP), 70, trace=steps.append).method
        == "recurrence"
    )


def test_only_the_equation_goes_past_order_400():
    bubble = self_energy("k^2 - 1", "(k+q)^2 - 1", **ONE_LOOP)
    # The Feynman parameter gives B(n + 1, n + 1)/n.
    expected = sympy.factorial(700) ** 2 / sympy.factorial(1401) / 700
    assert smallq.expand(bubble, 700).coefficient(700) == expected
    with pytest.raises(smallq.InputError, match="limit of order 400"):
        smallq.expand(bubble, 401, method="shift")


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"numerator": "x"}, {}, "2 variables|numbers for x"),
        ({"kinematics": {"q^2": "s + u"}}, {}, "not in 2 variables"),
        ({"kinematics": {"q^2": "s^2"}}, {}, "multiples of a variable"),
        ({}, {"budget": 20}, "budget of 20 steps"),
        ({}, {"balls": 20}, "nor used with"),
    ],
)
def test_where_there_is_no_equation_expand_says_why(keys, options, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.expand(self_energy(*BUBBLE, **ONE_LOOP, **keys), 5, method="equation", **options)


@pytest.fixture
def faulty_derivation(monkeypatch, empty_cache):
    derive = families.derive_system

    def spoiled(*arguments):
        system = derive(*arguments)
        *rows, (last,) = system.split_rows
        changed = last.numerators | {0: last.numerators[0] + system.curve.ring["t"] ** 2}
        return replace(system, split_rows=(*rows, [last._replace(numerators=changed)]))

    monkeypatch.setattr(families, "derive_system", spoiled)


def test_an_equation_that_fails_its_check_is_not_used(faulty_derivation):
    bubble = self_energy(*BUBBLE, **ONE_LOOP)
    with pytest.raises(smallq.UnsupportedError, match="fails its check"):
        smallq.expand(bubble, 5, method="equation")
    assert smallq.expand(bubble, 70).method == "recurrence"
    with pytest.warns(smallq.AccuracyWarning, match="fails its check.*from Pade"):
        value = smallq.evaluate(bubble, 9)
    assert value.route == "pade"
    assert abs(value.value - smallq.evaluate(bubble, 9, order=60).value) < 1e-9


def test_a_saved_series_keeps_its_equation(cli, tmp_path, monkeypatch):
    cli("expand", "example:kite", "--order", 3, "--method", "equation", "-o", "kite.json")
    (part,) = json.loads((tmp_path / "kite.json").read_text())["series"]["equation"]
    assert len(part["masters"]) == len(part["rows"]) == 8
    monkeypatch.setattr(families, "derive_system", None)
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path / "empty"))
    assert "from the differential equation" in cli("evaluate", "kite.json", "--at", "s=9").stdout
    cli("expand", "kite.json", "--order", 12)
    longer = smallq.load_series("kite.json")
    assert (longer.order, longer.method) == (12, "equation")
    assert longer.as_expr() == smallq.expand("example:kite", 12, method="shift").as_expr()


def test_an_equation_of_another_diagram_is_derived_again():
    ours, other = (self_energy("k^2 - 1", f"(k+q)^2 - {x}", **ONE_LOOP) for x in (2, 3))
    series = smallq.expand(ours, 1)
    content_of(series).equation = content_of(smallq.expand(other, 1, method="equation")).equation
    assert smallq.expand(series, 9).as_expr() == smallq.expand(ours, 9).as_expr()


def test_the_masters_satisfy_the_equation_that_a_user_is_given():
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 3", **ONE_LOOP, powers=[2, 1])
    equation = smallq.differential_equation(diagram)
    s = equation.variable
    assert equation.singular_points == [0, 4 - 2 * sympy.sqrt(3), 4 + 2 * sympy.sqrt(3)]

    def series(own):
        return smallq.expand(own, 4, eps=None).as_expr()

    keys = equation.families["F1"]
    masters = equation.masters.applyfunc(
        lambda x: series(smallq.diagram(**keys, powers=[*map(int, x.args)]))
    )
    rests = [
        *(masters.diff(s) - equation.matrix * masters),
        (equation.coefficients * masters)[0] - series(diagram),
    ]
    for rest in rests:
        numerator, _ = sympy.fraction(sympy.factor(rest))
        assert sympy.rem(sympy.expand(numerator), s**4, s) == 0
    assert any(rests)


def test_the_equation_along_a_ray():
    bubble = self_energy(*BUBBLE[:1], "(k+q)^2 - 4", **ONE_LOOP, kinematics={"q^2": "a + b"})
    equation = smallq.differential_equation(bubble, {"a": 5, "b": -2})
    assert (str(equation.variable), equation.singular_points) == ("t", [0, sympy.Rational(1, 3), 3])


def test_info_gives_the_size_and_the_singular_points(cli):
    found = json.loads(cli("info", "example:kite", "--format", "json").stdout)["equation"]
    assert found["masters"] == 8
    assert {"4", "9"} < {x["re"] for x in found["singular_points"]}
    assert "numbers for m" in cli("info", "example:three-loop-ladder").stdout
    assert "masters" not in cli("info", "example:kite", "--no-equation").stdout
    assert "equation" not in smallq.describe("example:kite")


def edited_copies(content):
    """Each changes one thing in the equation, at a power of t that the first orders never see."""
    (part,) = content["equation"]
    for row in [*part["rows"], part["wanted"]]:
        for _, polynomial in row["numerators"][:1]:
            polynomial.append(["1", {"t": 30}])
            yield
            polynomial.pop()
    for key, value in [("masses", ["2"] * len(part["masses"])), ("jacobian", "2"), ("rows", [])]:
        old, part[key] = part[key], value or part[key][:-1] + part[key][-2:-1]
        yield
        part[key] = old


def test_no_number_rests_on_a_saved_row_that_was_changed(tmp_path):
    path = tmp_path / "kite.json"
    smallq.expand("example:kite", 3, method="equation", save=path)
    saved, expected = json.loads(path.read_text()), smallq.evaluate(path, 9).value
    for count, _ in enumerate(edited_copies(saved["series"]), start=1):  # noqa: B007
        text = json.dumps(saved["series"], sort_keys=True, separators=(",", ":"))
        path.write_text(json.dumps(saved | {"sha256": hashlib.sha256(text.encode()).hexdigest()}))
        assert smallq.evaluate(path, 9).value == expected
    assert count > 8


@pytest.mark.usefixtures("empty_cache")
def test_a_derived_row_is_checked_at_every_power(monkeypatch):
    derive = families.derive_system

    def spoiled(*arguments):
        system = derive(*arguments)
        *rows, (last,) = system.split_rows
        changed = last.numerators | {0: last.numerators[0] + system.curve.ring["t"] ** 30}
        return replace(system, split_rows=(*rows, [last._replace(numerators=changed)]))

    monkeypatch.setattr(families, "derive_system", spoiled)
    with pytest.raises(smallq.UnsupportedError, match="against the identities in row 3"):
        smallq.expand(self_energy(*BUBBLE, **ONE_LOOP), 5, method="equation")
