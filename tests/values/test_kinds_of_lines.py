"""Linear lines, cut lines, and powers that are not whole."""

import pickle
import random

import closed_forms
import mpmath as mp
import pytest
import random_integrals
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq.results.reduction import claim_of
from smallq.verification.equations.rows import reduction_fault

LIGHT_CONE = {"v^2": 0, "u^2": 0, "u.v": 2}


def integral(loops, lines, kinematics, **keys):
    legs = sorted({letter for key in kinematics for letter in key if letter.isalpha()})
    return smallq.diagram(
        loop_momenta=loops, external_momenta=legs, propagators=lines, kinematics=kinematics, **keys
    )


def value(*arguments, **keys):
    return complex(smallq.evaluate(integral(*arguments, **keys), digits=12).value)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", random_integrals.LINE_KINDS)
def test_the_error_holds_against_closed_forms(kind, seed):
    assert min(random_integrals.ratios(kind, seed, 15)) >= 1


@pytest.mark.parametrize("powers", [("1/2", "5/2"), ("1/3", "2/3"), ("1/4", "7/4"), ("3/2", "3/2")])
def test_offsets_that_add_up_to_a_whole_number(powers):
    found = value("k", ["k^2", "(k+q)^2"], {"q^2": 5}, powers=powers, eps="1/8")
    with mp.workdps(40):
        exact = closed_forms.massless_banana(mp.mpf(15) / 4, 5, [*map(mp.mpf, powers)])
    assert abs(found / exact - mp.exp(mp.euler / 8)) < 1e-10


# No line can decay into two others, so no uncut line is on its mass shell.
MASSES = st.lists(st.sampled_from(["1", "2", "3", "3/2"]), min_size=5, max_size=5)


@settings(max_examples=2, deadline=None, derandomize=True, database=None)
@given(MASSES, st.integers(0, 1), st.integers(13, 40))
def test_the_cuts_of_a_kite_add_up_to_its_imaginary_part(masses, dots, s):
    """This is Cutkosky's rule. The uncut kite comes from its series and the equation of its ray."""
    momenta, powers = ["k", "q-k", "l", "q-l", "k-l"], [1 + dots, 1, 1, 1, 1]
    lines = [f"({p})^2 - {x}" for p, x in zip(momenta, masses, strict=True)]
    uncut = smallq.evaluate(integral("k l", lines, {"q^2": "s"}, powers=powers), f"{s}.1")
    assert uncut.route != "auxiliary-mass"
    cuts = [([1, 2], []), ([3, 4], ["k"]), ([1, 4, 5], []), ([2, 3, 5], [])]
    total = sum(
        (-16 * mp.pi**2) ** (len(cut) - 1)
        * value("k l", lines, {"q^2": f"{s}.1"}, powers=powers, cut=cut, conjugate=beyond)
        for cut, beyond in cuts
    )
    assert abs(total + 2 * uncut.value.imag) < 1e-8 * abs(uncut.value)


def random_family(source):
    """Draw lines that look alike but for their i0, their offsets or their cut."""
    if source.random() < 0.35:
        lines = ["k^2", "l^2", "(q-k-l)^2", "(q-k)^2 - 30", "(q-l)^2 - 30"]
        lines[2] += source.choice(["", " - 1"])
        powers = ["1", "1", "1", *source.choices(["1", "1/2"], k=2)]
        return lines, {"q^2": 7}, powers, {"cut": [1, 2, 3]}
    linear = [f"{source.choice('+-')}2*{k}.v - {source.choice('011')}" for k in "kl"]
    lines = [f"k^2 - {source.choice('001')}", "l^2", "(k-l)^2", *linear]
    powers = source.choices(["1", "1", "1", "1/2", "1/3"], k=5)
    return lines, {"v^2": source.choice([1, 1, -1])}, powers, {}


@pytest.mark.parametrize("seed", range(6))
def test_a_reduction_of_a_random_family_holds_in_numbers(seed):
    """A linear line is computed as a limit of heavy lines, whose symmetries are others."""
    lines, kinematics, powers, keys = random_family(source := random.Random(seed))
    target = [source.choice([1, 1, 2]), 1, 1, 1, source.choice([-1, 0, 1])]
    family = integral("k l", lines, kinematics, powers=powers, **keys)
    reduction = pickle.loads(pickle.dumps(smallq.reduce_to_masters(family, [target])))
    assert smallq.verify(reduction)

    def number(indices):
        shifted = [f"{n} + {'0' if x == '1' else x}" for n, x in zip(indices, powers, strict=True)]
        return value("k l", lines, kinematics, powers=shifted, eps="1/14", **keys)

    terms = [
        complex(weight.subs({x: sympy.Rational(27, 7) for x in weight.free_symbols})) * number(x)
        for x, weight in reduction[target].items()
    ]
    assert abs(sum(terms) - number(target)) <= 1e-9 * max(map(abs, terms), default=0)


@pytest.mark.parametrize(
    ("lines", "keys", "first", "second"),
    [
        (["k^2", "l^2", "(k-l)^2", "2*k.v - 1", "2*l.v - 1"], {}, "1,1,1,1,0", "1,1,1,0,1"),
        (["k^2 - 1", "(v-k)^2 - 1"], {}, "2,1", "1,2"),
        (["k^2 - 1/9", "(v-k)^2 - 1/9"], {"cut": [1, 2]}, "2,1", "1,2"),
    ],
)
def test_lines_of_one_kind_are_symmetric_until_one_has_an_offset(lines, keys, first, second):
    loops = "k l" if "l^2" in lines else "k"
    found = smallq.reduce_to_masters(integral(loops, lines, {"v^2": 1}, **keys), [first, second])
    assert found[first] == found[second] != {}
    if not keys:
        family = integral(loops, lines, {"v^2": 1}, powers=["1 + eps", *[1] * len(lines[1:])])
        found = smallq.reduce_to_masters(family, [first, second])
        assert found[first] != found[second]
        assert "the power of propagator 1 is its index plus eps" in found.to_mathematica()


@pytest.mark.parametrize(
    ("keys", "others"),
    [
        ({"powers": ["1 + eps", 1]}, {"powers": ["1 + 2*eps", 1]}),
        ({}, {"powers": ["1/3", 1]}),
        ({"cut": [1, 2]}, {}),
    ],
)
def test_a_certificate_fails_for_lines_of_another_kind(keys, others):
    families = (integral("k", ["k^2 - 1", "(q-k)^2 - 1"], {"q^2": 7}, **x) for x in (keys, others))
    claims = [claim_of(smallq.reduce_to_masters(x, [(2, 2)])) for x in families]
    (curve, targets, proved, _), (other, *_) = claims
    assert reduction_fault(curve, [*targets.items()], proved, 0) is None
    assert reduction_fault(other, [*targets.items()], proved, 0)


@pytest.mark.parametrize(("line", "w"), [("2*k.v + 1", 1), ("-2*k.v - 1", -1)])
def test_a_linear_line_has_its_i0_as_it_is_written(line, w):
    with mp.workdps(40):
        exact = closed_forms.heavy_quark(mp.mpf(15) / 4, 1, w, 1, [1]) * mp.exp(mp.euler / 8)
    assert abs(value("k", ["k^2", line], {"v^2": 1}, eps="1/8") - exact) < 1e-10


def test_feyncalc_and_pysecdec_write_the_same_lines():
    plain = value("k", ["k^2", "2*k.v - 1"], {"v^2": 1}, powers=["1 + eps", 1])
    rules = {"regulators": ["ep"], "dimensionality": "4-2*ep", "replacement_rules": [("v*v", 1)]}
    secdec = smallq.diagram(
        loop_momenta=["k"], propagators=["k**2", "2*k*v-1"], powerlist=["1+ep", 1], **rules
    )
    assert abs(smallq.evaluate(secdec).value - plain) < 1e-9
    for entry, sign in (("{{0, 2 k.v}, {1, 1}}", 1), ("{{0, -2 k.v}, {-1, -1}}", -1)):
        keys = {"numerator": f"SFAD[{entry}]", "powers": ["1 + eps"]}
        assert abs(value("k", ["k^2"], {"v^2": 1}, **keys) - sign * plain) < 1e-9


@pytest.mark.parametrize(
    ("lines", "kinematics", "keys", "reason"),
    [
        (["k^2 - 1", "2*k.v", "2*k.u"], LIGHT_CONE, {}, "rapidity divergence"),
        (["k^2 - 1", "2*k.v", "-2*k.v"], {"v^2": 1}, {}, "pinch"),
        (["k^2 - 1", "k.v - 1", "2 - 2*k.v"], {"v^2": -1}, {}, "pinch"),
        (["k^2", "(q-k)^2"], {"q^2": 1}, {"cut": [1]}, "must add up"),
        (["k^2", "(q-k)^2"], {"q^2": 1}, {"cut": [1, 3]}, "from 1 to 2"),
        (["k^2", "(q-k)^2"], {"q^2": "1 + 1i"}, {"cut": [1, 2]}, "must be real"),
        (["k^2", "(q-k)^2"], {"q^2": 1}, {"cut": [1, 2], "powers": ["eps", 1]}, "whole power"),
        (["k^2", "(q-k)^2"], {"q^2": 1}, {"cut": [1, 2], "conjugate": "k"}, "beyond the cut"),
        (["k^2", "(q-k)^2", "k^2"], {"q^2": 1}, {"cut": [1, 2]}, "infinite on the cut"),
        (["k^2", "(q-k)^2"], {"q^2": 1}, {"powers": ["eps^2", 1]}, "a \\+ b\\*eps"),
    ],
)
def test_what_is_not_defined_is_refused(lines, kinematics, keys, reason):
    with pytest.raises(smallq.SmallqError, match=reason):
        value("k", lines, kinematics, **keys)


def test_a_cut_is_zero_until_it_opens():
    pair, points = ["k^2 - 1", "(q-k)^2 - 1"], [-2, 1, 3, 4, 5, 6, 7, 9, 30]
    family = integral("k", pair, {"q^2": "s"}, cut=[1, 2])
    for s, found in zip(points, smallq.evaluate(family, points, check=True), strict=True):
        assert abs(found.value - (mp.sqrt(1 - 4 / s) / (8 * mp.pi) if s > 4 else 0)) < 1e-11
    assert value("k", pair, {"q^2": 9}, cut=[1, 2], powers=[0, 1]) == 0
    # At large s it is (1 - 2/s - 2/s^2)/(8 pi).
    series = smallq.expand(family, 2, around="inf")
    for n, exact in enumerate((1, -2, -2)):
        assert abs(series.estimate(n).value - exact / (8 * mp.pi)) < 1e-14
    # In d dimensions it is proportional to (s - 4)^((d - 3)/2)/sqrt(s).
    s, d = sympy.symbols("s d")
    (rate,) = smallq.differential_equation(family, variables="s").matrices["s"]
    assert sympy.cancel(rate - (d - 3) / (2 * (s - 4)) + 1 / (2 * s)) == 0


def test_a_cut_of_a_graph_is_a_set_of_its_edges():
    graph = smallq.diagram(
        edges=[[1, 2, 0], [1, 2, 0]], legs={"q": 1, "-q": 2}, cut=[1, 2], kinematics={"q^2": 1}
    )
    assert abs(smallq.evaluate(graph).value - 1 / (8 * mp.pi)) < 1e-11


def test_a_scan_in_a_residual_mass_crosses_its_threshold():
    family, points = integral("k", ["k^2", "2*k.v + w"], {"v^2": 1}, eps="1/8"), [-3, -2, -1, 1, 2]
    for w, found in zip(points, smallq.evaluate(family, [{"w": w} for w in points]), strict=True):
        with mp.workdps(40):
            exact = closed_forms.heavy_quark(mp.mpf(15) / 4, 1, w, 1, [1]) * mp.exp(mp.euler / 8)
        assert abs(found.value - exact) < 1e-8


def test_a_symbol_may_multiply_a_leg():
    lines = ["k^2 - 1", "(k + x*q)^2 - 1", "(k+q)^2 - 2"]
    series = smallq.expand(family := integral("k", lines, {"q^2": "s"}), 2).as_expr()
    (x,) = (symbol for symbol in series.free_symbols if symbol.name == "x")
    for number in ("1/3", "-2"):
        plain = integral("k", [line.replace("x", f"({number})") for line in lines], {"q^2": "s"})
        difference = series.subs(x, sympy.Rational(number)) - smallq.expand(plain, 2).as_expr()
        assert difference.expand() == 0
        ours, theirs = smallq.evaluate(family, {"s": 7, "x": number}), smallq.evaluate(plain, 7)
        assert abs(ours.value - theirs.value) < 1e-9
    assert smallq.verify(smallq.reduce_to_masters(family, [(2, 1, 1)], derivatives="x"))


def test_each_kind_is_shown():
    lines = ["k^2", "(q-k)^2", "l^2", "(l-k)^2", "2*l.q - 1"]
    keys = {"cut": [1, 2], "conjugate": "l", "powers": [1, 1, "1/2 + eps", 1, 2]}
    family = integral("k l", lines, {"q^2": 1}, **keys)
    cut, _, offset, _, linear = smallq.describe(family)["integrals"][0]["propagators"]
    assert cut == {"line": "k^2", "power": 1, "cut": True}
    assert offset == {"line": "l^2", "power": "1/2 + eps", "conjugate": True}
    assert linear == {"line": "2*l.q - 1", "power": 2, "conjugate": True}
    assert all(x in family._repr_latex_() for x in ("cut", "i0", r"\cdot"))
    labels = [text.get_text() for text in smallq.draw(family).axes[0].texts]
    assert sum("-i0" in x for x in labels) == 3
