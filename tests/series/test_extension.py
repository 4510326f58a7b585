"""A route and a kind of master each need one file and one entry in a table."""

import sys
from types import SimpleNamespace

import sympy
from helpers import self_energy

import smallq
from smallq.reduction.masters import master
from smallq.reduction.masters.tadpole import Tadpole
from smallq.series.routes import table
from smallq.series.routes.recurrence import Recurrence

BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")


def test_a_route_in_the_table_is_chosen_run_and_checked(monkeypatch):
    class Eager(Recurrence):
        def preference(self, family):
            return 100

    monkeypatch.setitem(sys.modules, "eager", SimpleNamespace(ROUTE=Eager()))
    monkeypatch.setitem(table.ROUTES, "eager", "eager")
    series = smallq.expand(BUBBLE, 2, check=True)
    assert series.method == smallq.describe(BUBBLE)["integrals"][0]["method"] == "eager"
    # From the Feynman parameter: the integral of (x (1 - x))^2 / 2.
    assert series.coefficient(2) == sympy.Rational(1, 60)


def test_a_kind_of_master_in_the_table_is_recognised_saved_and_expanded(monkeypatch, tmp_path):
    class Loop(Tadpole):
        name = "Loop"

    monkeypatch.delitem(master.KINDS, "Tadpole")
    monkeypatch.setitem(master.KINDS, "Loop", Loop())
    smallq.expand(BUBBLE, 2, eps=None, save=tmp_path / "loop.json")
    series = smallq.load_series(tmp_path / "loop.json")
    assert series.coefficient(2).has(sympy.Function("Loop")(1))
    assert series.coefficient(2, eps=0) == sympy.Rational(1, 60)
