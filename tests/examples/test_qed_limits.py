"""The two-loop vacuum polarisation of QED in its three limits."""

import pytest

from smallq.examples.qed import kallen_sabry, limits


@pytest.mark.long
def test_the_example_finds_the_published_terms(tmp_path, capsys, monkeypatch):
    """The imaginary parts are held against the function of Kallen and Sabry.

    The logarithm at threshold is Sommerfeld's Coulomb term, and the term at large momentum is that
    of Barbieri and Remiddi (1973).
    """
    _, threshold, large = series = limits.renormalised()
    for limit, s in ((threshold, 4.2), (large, 100)):
        assert limit(s).imag == pytest.approx(kallen_sabry(s), rel=1e-9)
    monkeypatch.setattr(limits, "renormalised", lambda: series)
    limits.main(str(tmp_path / "limits.png"))
    printed = capsys.readouterr().out
    for term in ("s^1: 41/162", "log(y)^1: -pi**2/4", "log(y)^0: 5/24 - zeta(3)", "log(y)^1: 1/4"):
        assert term + "\n" in printed
    assert "None" not in printed
    assert (tmp_path / "limits.png").exists()
