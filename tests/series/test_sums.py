"""A sum is expanded by families, and a batch shares its bubbles. Neither may change a result."""

from itertools import product

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import smallq

FAMILY = {
    "loop_momenta": "k, l",
    "external_momenta": "p, q",
    "propagators": [
        *(f"({k})^2 - 1" for k in ("k+p", "k+q", "k", "l+p", "l+q", "l")),
        "(k-l)^2 - 2",
    ],
    "kinematics": ["p^2 = 0", "q^2 = 0", "(p-q)^2 = s"],
}
TERMS = st.fixed_dictionaries(
    {
        "powers": st.tuples(*[st.sampled_from([0, 1, 1, 2, -1])] * 7).map(list),
        "numerator": st.sampled_from(["1", "k.p", "k.q*l.p - s*k.l", "l.p^2*k.q + d"]),
        "coefficient": st.sampled_from(["1", "-3", "1/(d-3)", "s/(d-4)", "(d-2)/d"]),
    }
)


def total(terms, order=2, **options):
    return smallq.expand(smallq.diagram(**FAMILY, integrals=terms), order, **options).as_expr()


@given(st.lists(TERMS, min_size=2, max_size=4), st.sampled_from(["auto", "shift", "recurrence"]))
def test_a_sum_is_the_sum_of_its_integrals(terms, method):
    terms = [*terms, {**terms[0], "numerator": "k.k"}]
    apart = sum(total([term], method="recurrence") for term in terms)
    assert sympy.expand(total(terms, method=method) - apart) == 0


def test_integrals_that_cancel_leave_nothing():
    terms = [{"powers": [1, 1, 0, 1, 0, 1, 1], "coefficient": c} for c in ("2/d", "-2/d")]
    assert total(terms) == 0
    assert not smallq.expand_to_bubbles(smallq.diagram(**FAMILY, integrals=terms), 1).terms()


def test_the_tensors_of_a_family_are_reduced_once():
    def tensor_steps(terms):
        steps = []
        total(terms, 3, trace=steps.append, method="recurrence")
        return [str(step) for step in steps if step.rule == "general"]

    terms = [{"powers": [1, 1, 0, 1, 1, a, b]} for a, b in product((1, 2), repeat=2)]
    assert sorted(tensor_steps(terms)) == sorted(tensor_steps(terms[:1])) != []


def test_integrals_with_different_lines_share_one_equation():
    """No integral has all the lines of another."""
    terms = [{"powers": powers} for powers in ([1, 1, 1, 1, 0, 0, 1], [1, 1, 0, 1, 1, 0, 1])]
    diagram = smallq.diagram(**FAMILY, integrals=terms)
    assert list(smallq.differential_equation(diagram).families) == ["F1"]
    assert sympy.expand(total(terms, 8, method="equation") - total(terms, 8, method="shift")) == 0


BATCH = [
    smallq.diagram(**FAMILY, powers=[1, 1, 0, 1, 0, a, b]) for a, b in product((2, 1), repeat=2)
]


@pytest.mark.parametrize("eps", [0, None])
def test_a_batch_gives_what_each_diagram_gives_alone(eps):
    outcomes = smallq.expand_many(BATCH, 3, eps=eps)
    assert [x.result.as_expr() for x in outcomes] == [
        smallq.expand(diagram, 3, eps=eps).as_expr() for diagram in BATCH
    ]


def test_a_batch_finds_each_bubble_once_but_charges_every_job(monkeypatch):
    from smallq.strategies.engine import Rewriter
    from smallq.strategies.run import Work

    found, charged, step = [], [], Rewriter.step
    monkeypatch.setattr(Rewriter, "step", lambda self, key: found.append(key) or step(self, key))
    monkeypatch.setattr(Work, "rule_step", lambda self: charged.append(1))
    smallq.expand(BATCH[0], 4, method="shift")
    alone = len(found), len(charged)
    smallq.expand_many([BATCH[0]] * 3, 4, method="shift")
    assert len(found) < 3 * alone[0]
    assert len(charged) == 4 * alone[1]
