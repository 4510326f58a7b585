import runpy
import sys

import mpmath as mp
from sympy import Rational

import smallq
from smallq.examples.magnetic_moment import heavy_lepton


def test_one_loop_gives_schwingers_half():
    assert smallq.expand("example:moment-one-loop", 2).as_expr() == Rational(1, 2)


def test_the_series_is_the_published_one():
    """Its general term (Elend 1966; Lautrup and de Rafael 1968)."""
    series = heavy_lepton(16)
    assert smallq.expand("example:moment-heavy-lepton", 4, eps=-1).as_expr() == 0
    for n in range(1, 9):
        below = (n + 2) * (2 * n + 1) * (2 * n + 3)
        assert series.coefficient(2 * n) == Rational(25 + 32 * n - 4 * n**2 - 8 * n**3, below**2)
        assert series.coefficient(2 * n, log=1) == Rational(2 * (n - 1), below)
        assert series.coefficient(2 * n - 1) == 0


def test_its_sum_is_that_of_the_dispersion_integral(capsys, monkeypatch):
    """The ring is a spectrum of heavy photons, each of which adds a one-loop moment."""
    ratio = mp.mpf("105.6583755") / mp.mpf("1776.86")

    def polarisation(x):
        squared = (x * ratio) ** 2 / (1 - x)
        return 2 * mp.quad(lambda y: y * (1 - y) * mp.log1p(y * (1 - y) * squared), [0, 0.5, 1])

    exact = mp.quad(lambda x: (1 - x) * polarisation(x), [0, 0.9, 0.999, 1])
    monkeypatch.setattr(sys, "argv", ["magnetic_moment"])
    runpy.run_module("smallq.examples.magnetic_moment", run_name="__main__")
    assert f"moment: {mp.nstr(exact, 8)} +-" in capsys.readouterr().out
