"""A route and a kind of master each need one file and one entry in a table."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
import sympy
from helpers import self_energy

import smallq
from smallq.reduction.masters import closed_forms, master
from smallq.rules.masters import one_loop
from smallq.series.routes import table
from smallq.series.routes.recurrence import RecurrenceRoute

BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")


def test_a_route_in_the_table_is_chosen_run_and_checked(monkeypatch):
    class Eager(RecurrenceRoute):
        def preference(self, family):
            return 100

    monkeypatch.setitem(sys.modules, "eager", SimpleNamespace(ROUTE=Eager()))
    monkeypatch.setitem(table.ROUTES, "eager", "eager")
    series = smallq.expand(BUBBLE, 2, check=True)
    assert series.method == smallq.describe(BUBBLE)["integrals"][0]["method"] == "eager"
    # From the Feynman parameter: the integral of (x (1 - x))^2 / 2.
    assert series.coefficient(2) == sympy.Rational(1, 60)


@pytest.fixture
def restate(monkeypatch):
    """Changes the statement of the tadpole, with no cache in the way."""

    def forget():
        for module in (master, closed_forms):
            for function in vars(module).values():
                getattr(function, "cache_clear", lambda: None)()

    def change(**fields):
        monkeypatch.setattr(one_loop, "tadpole", replace(one_loop.tadpole, **fields))
        monkeypatch.setattr(closed_forms.Shelf, "get", lambda _, key, make, decoded: make())
        forget()

    yield change
    forget()


def test_the_statement_of_a_closed_form_is_what_runs(restate):
    restate(value=3 * one_loop.tadpole.value)
    assert smallq.expand(BUBBLE, 2).coefficient(2) == sympy.Rational(3, 60)


def test_a_stated_master_is_recognised_saved_and_expanded(restate, tmp_path):
    restate(name="Loop")
    smallq.expand(BUBBLE, 2, eps=None, save=tmp_path / "loop.json")
    series = smallq.load_series(tmp_path / "loop.json")
    assert series.coefficient(2).has(sympy.Function("Loop")(1))
    assert series.coefficient(2, eps=0) == sympy.Rational(1, 60)
