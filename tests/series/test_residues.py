"""The paper's route modulo primes. The expected series come from exact polynomials."""

import pytest
from helpers import self_energy

import smallq
from smallq.series.routes import forecast
from smallq.series.routes.residues import ResidueLevels

DIAGRAMS = {
    "one-loop": self_energy("k^2 - 1", "(k+q)^2 - 4", loops="k"),
    "numerator": self_energy(
        "k1^2 - 2", "(k2+q)^2 - 3/7", "(k1-k2)^2 - 1", numerator="k1.q^2*k2.k2*(d - 1)/(d - 4)"
    ),
    "massless-line": self_energy("k1^2 - 1", "(k1+q)^2 - 1", "k2^2 - 1", "(k1-k2)^2"),
}


def expanded(name, order, path):
    diagram = DIAGRAMS.get(name, f"example:{name}")
    values = {"m": 1} if name == "three-loop-ladder" else {}
    smallq.expand(diagram, order, method="recurrence", eps=1, values=values).save(path)
    return path.read_text()


@pytest.fixture
def levels_on_arrays(monkeypatch):
    done, call = [], ResidueLevels.__call__

    def counted(self, level, divisor):
        found = call(self, level, divisor)
        done.append(level)
        return found

    monkeypatch.setattr(ResidueLevels, "__call__", counted)
    monkeypatch.setattr(forecast, "_FIRST_FORECAST", 2)
    monkeypatch.setattr(forecast, "_LONG_PRODUCT", 0)
    return done


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("kite", 6),
        ("nonplanar", 7),
        ("kite-five-masses", 6),
        ("nonplanar-six-masses", 4),
        ("higgs-photons", 5),
        ("three-loop-ladder", 4),
        *((name, 6) for name in DIAGRAMS),
    ],
)
def test_arrays_give_the_series_of_exact_polynomials(
    name, order, monkeypatch, levels_on_arrays, tmp_path
):
    monkeypatch.setattr(forecast, "_WORK_FOR_ARRAYS", float("inf"))
    expected = expanded(name, order, tmp_path / "exact.json")
    assert not levels_on_arrays
    monkeypatch.setattr(forecast, "_WORK_FOR_ARRAYS", 0)
    assert expanded(name, order, tmp_path / "arrays.json") == expected
    assert len(levels_on_arrays) > 1
