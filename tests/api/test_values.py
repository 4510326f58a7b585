import json
from decimal import Decimal

import known_values
import mpmath as mp
import numpy as np
import pytest
from helpers import REFERENCES, self_energy

import smallq
from smallq.examples import table1

BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 3", loops="k")

# Table 1 of hep-ph/9505277, with the sign of Im reversed and that of Re at 10 corrected.
TABLE_1 = {
    "4": ("0.733120", "0.000000"),
    "4.01": ("0.73056733", "0.0523635"),
    "4.05": ("0.7204535", "0.1160966"),
    "4.5": ("0.61644824", "0.3349475"),
    "5": ("0.5184444", "0.430997"),
    "8": ("0.14555", "0.5460"),
    "9": ("0.0613", "0.539"),
    "10": ("-0.018", "0.516"),
    "20": ("-0.2047", "0.1876"),
    "40": ("-0.1259", "0.0225"),
    "100": ("-0.0382", "-0.0152"),
    "200": ("-0.0125", "-0.0105"),
    "400": ("-0.0036", "-0.00511"),
}


def test_table_1_to_its_printed_digits(cli):
    points = [word for ratio in TABLE_1 for word in ("--at", f"s={Decimal(ratio) * 150**2}")]
    output = cli(
        "evaluate",
        "example:nonplanar",
        "--set",
        "m=150",
        "--pade",
        "9/9",
        *points,
        "--format",
        "json",
    )
    for printed, result in zip(TABLE_1.values(), json.loads(output.stdout)["results"], strict=True):
        found = (Decimal(result["eps"]["0"][part]) * 10**9 for part in ("re", "im"))
        assert [x.quantize(Decimal(p)) for x, p in zip(found, printed, strict=True)] == [
            *map(Decimal, printed)
        ]


@pytest.mark.filterwarnings("error")
def test_the_demo_shows_the_error_columns_of_the_paper(capsys):
    table1.main()
    rows = {
        line.split()[0]: line.split()[1:5] for line in capsys.readouterr().out.splitlines()[4:17]
    }
    assert rows["4.01"] == ["7.7e-09", "2.3e-07", "8.0e-08", "4.4e-06"]
    assert rows["400"] == ["1.3e-02", "8.3e-03", "9.6e-04", "3.8e-03"]


@pytest.mark.parametrize("name", REFERENCES["values"])
def test_reference_values_lie_within_the_errors(name):
    case = REFERENCES["values"][name]
    eps = min(max(map(int, case["values"][0]["eps"])), 0)
    values = smallq.evaluate(
        smallq.diagram(**case["diagram"]), [p["at"] for p in case["values"]], eps=eps, order=11
    )
    assert float(values[0].thresholds[0].at["s"]) == pytest.approx(case["threshold"], rel=1e-9)
    for point, value in zip(case["values"], values, strict=True):
        for power, (found, error) in value.eps.items():
            expected = complex(*map(float, point["eps"].get(str(power), (0, 0))))
            assert abs(complex(found) - expected) <= error + 5 * point["error"]
            assert (
                error < 1e-5 * abs(expected)
                or abs(float(point["at"]["s"])) > 0.6 * case["threshold"]
            )


@pytest.mark.parametrize("s", [-50, 2, 9, 300, 7 + 3j, -2 - 9j])
def test_digits_raise_the_order_until_they_are_reached(s):
    value = smallq.evaluate(BUBBLE, s, digits=25)
    with mp.workdps(60):
        assert (
            abs(value.value - known_values.bubble(1, 3, s * mp.mpc(1, "1e-50")))
            <= value.error
            <= abs(value.value) * 1e-25
        )
    assert value.eps[-1].value == 1


def test_a_scan_expands_once_and_a_series_is_reused():
    orders = []
    options = {"method": "shift", "progress": orders.append}
    values = smallq.evaluate(BUBBLE, list(range(-20, 40)), digits=8, **options)
    assert orders == list(range(values[0].order + 1))
    smallq.evaluate(values[0].series, 30, digits=20, **options)
    assert orders == sorted(set(orders))
    assert orders[-1] > values[0].order


def test_short_of_the_digits_there_is_a_warning_and_an_honest_error(cli):
    result = cli(
        "evaluate",
        "example:nonplanar",
        "--at",
        "s=9",
        "--digits",
        12,
        "--max-order",
        18,
        "--format",
        "json",
    )
    found = json.loads(result.stdout)["results"][0]["eps"]["0"]
    assert "limit of order 18" in result.stderr
    # Table 1 gives 0.0613 + 0.539i for m = 150.
    assert (
        abs(complex(float(found["re"]), float(found["im"])) - (0.0613 + 0.539j) * 0.50625)
        < float(found["error"])
        < 0.1
    )


def test_a_cut_at_negative_values_keeps_feynmans_prescription():
    flipped = self_energy("k^2 - 1", "(k+q)^2 - 3", loops="k", kinematics={"q^2": "-Q2"})
    value = smallq.evaluate(flipped, {"Q2": -9})
    assert complex(value.value) == pytest.approx(
        complex(known_values.bubble(1, 3, 9 + 1e-20j)), rel=1e-9
    )


def triangle(**kinematics):
    lines = ["(k+p)^2 - 1", "(k+q)^2 - 1", "k^2 - 1"]
    return smallq.diagram(
        loop_momenta="k", external_momenta="p, q", propagators=lines, kinematics=kinematics
    )


def test_an_anomalous_threshold_is_found():
    # For three equal masses and invariants, Landau's equations give s = 3 m^2.
    diagram = triangle(**{"p^2": "s", "q^2": "s", "(p-q)^2": "s"})
    value = smallq.evaluate(diagram, 2.9, digits=6)
    assert value.thresholds[0].anomalous
    assert float(value.thresholds[0].at["s"]) == pytest.approx(3, rel=1e-7)
    assert smallq.describe(diagram)["anomalous_thresholds"][0]["at"] == "3.0000000"

    def over_y(x):  # The Feynman parameter integral, with one integration done.
        b, root = 1 - x, mp.sqrt(4 * (1 / 2.9 - x * (1 - x)) - (1 - x) ** 2)
        return -4 / (2.9 * root) * mp.atan(b / root)

    assert abs(value.value - mp.quad(over_y, [0, 1 / 3, 1])) < value.error + 1e-13


def test_a_threshold_can_be_overridden_and_a_late_one_is_flagged():
    early = smallq.evaluate(BUBBLE, 2, threshold=5)
    assert complex(early.value) == pytest.approx(complex(known_values.bubble(1, 3, 2)), rel=1e-9)
    with pytest.warns(smallq.AccuracyWarning, match="nearer"):
        smallq.evaluate(BUBBLE, 2, threshold=20, order=20)


def test_the_series_itself_shows_a_threshold_that_was_missed(monkeypatch):
    monkeypatch.setattr("smallq.families.thresholds.first_singularity", lambda *_: None)
    monkeypatch.setattr("smallq.families.thresholds.pinches", lambda *_: ())
    with pytest.warns(smallq.AccuracyWarning, match="nearer"):
        smallq.evaluate(triangle(**{"p^2": "s", "q^2": "s", "(p-q)^2": "s"}), 2, order=24)


def test_several_invariants_are_continued_along_a_ray():
    general = triangle(**{"p^2": "a", "q^2": "b", "(p-q)^2": "c"})
    value = smallq.evaluate(general, {"a": 0, "b": 0, "c": 7})
    assert complex(value.value) == pytest.approx(
        complex(known_values.triangle(1, 7 + 1e-20j)), rel=1e-9
    )
    series, point = smallq.expand(general, 10), {"a": 0.5, "b": 0.25j, "c": -0.5}
    taylor = sum(
        complex(series.value(m)) * np.prod([point[v] ** n for v, n in m.items()])
        for m in series.monomials()
    )
    assert complex(smallq.evaluate(series, point).value) == pytest.approx(taylor, rel=1e-9)
    assert series(a=0, b=0, c=[1, 7])[1] == pytest.approx(complex(value.value), rel=1e-4)
    with pytest.raises(smallq.UnsupportedError, match="physical sheet"):
        smallq.evaluate(series, {"a": 9, "b": "9i", "c": -9}, order=10)


def test_a_series_is_callable_on_arrays():
    series, points = smallq.expand(BUBBLE, 60), np.array([[-300, -1e-9, 3], [7.5, 900, 5 - 5j]])
    with mp.workdps(40):
        expected = [
            [complex(known_values.bubble(1, 3, complex(s) * mp.mpc(1, "1e-30"))) for s in row]
            for row in points
        ]
    assert series(points) == pytest.approx(np.array(expected), rel=1e-11)
    assert series(s=5.0, eps=-1) == 1


def test_a_vacuum_diagram_needs_no_point(cli, tmp_path):
    (tmp_path / "v.toml").write_text('loop_momenta = "k"\npropagators = "k^2 - 4"\npowers = 3')
    assert "-0.125000000000" in cli("evaluate", "v.toml").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "t=1"], "not an expansion variable"),
        ([], "no value for s"),
        (["--at", "s=x"], "not a number"),
        (["--at", "s=1,5"], "decimals with a point"),
        (["--at", "s=1/0"], "division by zero"),
        (["--at", "s=1", "--order", 9, "--digits", 9], "only one of"),
        (["--at", "s=1", "--pade", "9"], "two degrees"),
        (["--at", "s=1", "--order", 10**6], "limit of 400"),
        (["--at", "s=1", "--set", "M=2"], "did you mean 'm'"),
        (["--at", "s=1", "--set", "m=x"], "x must have a value"),
        (["--at", "s=1", "--method", "shfit"], "did you mean 'shift'"),
    ],
)
def test_bad_requests(cli, arguments, message):
    assert message in cli("evaluate", "example:nonplanar", *arguments, code=2).stderr
