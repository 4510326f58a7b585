"""`verify` on differential equations, and on a derivation that has been spoilt."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq import rules
from smallq.algebra.systems import Row
from smallq.families.family import Family
from smallq.reduction.elimination.certificate import Relabelling
from smallq.reduction.elimination.relations import Relations
from smallq.reduction.identities import Identities
from smallq.results.differential import proof_of
from smallq.results.reduction import claim_of
from smallq.verification.equations.properties import sample_checks
from smallq.verification.equations.rows import equation_fault, reduction_fault


@pytest.fixture(scope="module")
def kite():
    equation = proof_of(smallq.differential_equation("example:kite"))
    return equation.parts[0].system, equation.certificates[0]


def failures():
    return (check for check in sample_checks(0) if not check.passed)


def test_the_shipped_identities_pass(cli):
    assert cli("verify", "equations").output.endswith("6 checks passed, 0 failed\n")


@pytest.mark.parametrize("name", ["kite-five-masses", "nonplanar"])
def test_the_proof_of_a_diagram_passes(name):
    report = smallq.verify(smallq.differential_equation(f"example:{name}"))
    assert [(check.rule, check.passed) for check in report.checks] == [("F1", True)]


@st.composite
def families(draw):
    """With indices for its lines. Most have two masses on one momentum, or dependent lines."""
    needed, others = draw(
        st.sampled_from(
            [
                (["k", "k+q"], ["k", "k+q", "k-q", "2*k"]),
                (["k", "k+q", "k+p"], ["k", "k+p"]),
                (["k", "l", "k-l"], ["k", "l", "k-l", "k+l"]),
                (["k", "l", "k+l+q"], ["k", "l", "k+q"]),
            ]
        )
    )
    momenta = draw(st.permutations([*needed, *draw(st.lists(st.sampled_from(others), max_size=1))]))
    masses = draw(st.permutations(["1", "0", "1", "3"]))
    diagram = smallq.diagram(
        loop_momenta="k, l" if "l" in needed else "k",
        external_momenta="q, p",
        propagators=[f"({k})^2 - {x}" for k, x in zip(momenta, masses, strict=False)],
        kinematics=["q^2 = s", "p^2 = 2*s", "p.q = 0"],
    )
    return diagram, draw(st.tuples(*[st.sampled_from([1, 1, 2])] * len(momenta)))


@settings(max_examples=40)
@given(families())
def test_every_reduction_and_proof_of_a_random_family_verifies(case):
    diagram, indices = case
    assert smallq.verify(smallq.reduce_to_masters(diagram, [indices]))
    with suppress(smallq.UnsupportedError):  # Such lines have no series to start an equation.
        assert smallq.verify(smallq.differential_equation(diagram))


def test_two_masses_on_one_momentum():
    lines = ["k^2 - 1", "k^2", "l^2 - 1", "(k-l)^2"]
    family = smallq.diagram(loop_momenta="k, l", propagators=lines)
    reduction = smallq.reduce_to_masters(family, [(2, 1, 1, 2)])
    assert smallq.verify(reduction)
    curve, targets, proved, _ = claim_of(reduction)
    ((below, above), *others), named = proved.rows[0], list(targets.items())
    false = proved._replace(rows=[[Row(2 * below, above), *others]])
    assert "does not follow" in reduction_fault(curve, named, false, 0)


def test_a_saved_equation_gets_its_certificate_back(tmp_path):
    smallq.expand("example:kite", 2, method="equation", save=tmp_path / "kite.json")
    assert len(smallq.verify(smallq.differential_equation(tmp_path / "kite.json")).checks) == 1


def test_every_changed_entry_fails(kite):
    system, certificate = kite
    rows = [*system.rows, system.wanted]
    for n, row in enumerate(rows):
        for master in range(len(system.masters)):
            entry = row.numerators.get(master, 0) + system.curve.ring["t"] ** 9
            changed = row._replace(numerators=row.numerators | {master: entry})
            *spoilt, wanted = [*rows[:n], changed, *rows[n + 1 :]]
            fault = equation_fault(
                replace(system, split_rows=[[x] for x in spoilt], wanted=wanted), certificate, 0
            )
            assert "does not follow" in fault


def test_a_certificate_is_not_believed(kite):
    system, certificate = kite
    assert equation_fault(system, certificate, 0) is None
    false = Relabelling((1, 1, 1, 0, 0), {0: 0, 1: 2, 2: 1})
    motion = certificate.motion._replace(rate=2 * certificate.motion.rate)
    for change, words in [
        ({"identities": certificate.identities[:-1]}, "does not follow"),
        ({"identities": [*certificate.identities, false]}, "no symmetry"),
        ({"motion": motion}, "motion"),
    ]:
        assert words in equation_fault(system, certificate._replace(**change), 0)


def doubled(terms, place):
    terms = list(terms)
    if terms:
        terms[place] = terms[place]._replace(weight=2 * terms[place].weight)
    return terms


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize("name", ["by_parts_terms", "fraction_terms"])
def test_a_wrong_coefficient_in_an_identity_fails(monkeypatch, name, place):
    true = getattr(Identities, name)
    monkeypatch.setattr(Identities, name, lambda *arguments: doubled(true(*arguments), place))
    assert any(failures())


@pytest.mark.parametrize("rule", rules.variation.rules, ids=lambda rule: rule.name)
def test_a_wrong_coefficient_in_a_rule_fails_and_spoils_the_equations(monkeypatch, rule):
    spoilt = rules.variation.with_rule(rule.changed(rhs=rule.rhs * 3 / 2))
    assert [check.rule for check in smallq.verify(spoilt).failures] == [rule.name]
    monkeypatch.setitem(vars(rules), "variation", spoilt)
    assert any(failures())


def test_a_rule_of_another_form_is_not_misread(monkeypatch):
    rule = rules.variation["grow-mass"]
    (a,) = rule.exponents
    for change in [{"rhs": rule.rhs * a}, {"rhs": rule.rhs + 1}, {"when": a > 0}]:
        spoilt = rules.variation.with_rule(rule.changed(**change))
        monkeypatch.setitem(vars(rules), "variation", spoilt)
        with pytest.raises(smallq.RuleError, match="grow-mass"):
            next(failures())


@pytest.mark.parametrize("place", [0, 1, 2, -1])
def test_a_wrong_coefficient_in_the_derivative_fails(monkeypatch, place):
    def spoilt(relations):
        derivative = true(relations)
        return derivative._replace(
            terms=doubled(derivative.terms, place % max(len(derivative.terms), 1))
        )

    true = Relations.derivative.func
    monkeypatch.setattr(Relations, "derivative", property(spoilt))
    assert any(failures())


def test_a_sector_that_is_wrongly_dropped_fails(monkeypatch):
    true = Family.is_scaleless
    monkeypatch.setattr(Family, "is_scaleless", lambda f, x: len(x) < 3 or true(f, x))
    assert any(failures())
