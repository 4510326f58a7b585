"""Four and five loops: their options, their certificates, and published values."""

import subprocess
import sys

import mpmath as mp
import pytest
import sympy
from helpers import ROOT, self_energy

import smallq
from smallq.algebra.systems import Row
from smallq.reduction.elimination import reduce as elimination

LOOPS = "k1, k2, k3, k4"
RULES = ROOT / "examples" / "four_loops.py"
SEVEN = ["k1^2", *(f"({k})^2 - x" for k in ("k1-k2", "k1-k3", "k2", "k3", "k4", "k4+k2-k3"))]


def banana(mass=1):
    lines = [f"({k})^2 - {mass}" for k in ("k1", "k2", "k3", "k4", "k1+k2+k3+k4+q")]
    return self_energy(*lines, loops=LOOPS)


def test_a_users_rule_runs_before_the_elimination():
    diagram, steps = smallq.diagram(loop_momenta=LOOPS, propagators=SEVEN), []
    with_rule = smallq.expand(diagram, 0, eps=None, rules=RULES, trace=steps.append)
    names = [step.rule for step in steps]
    assert names.index("triangle") < names.index("elimination")
    assert sympy.cancel(with_rule.as_expr() - smallq.expand(diagram, 0, eps=None).as_expr()) == 0


@pytest.mark.long
def test_a_false_rule_fails_at_four_loops(cli, tmp_path):
    (tmp_path / "false.py").write_text(RULES.read_text().replace("rhs=(b *", "rhs=(2 * b *"))
    report = cli("verify", "false.py", code=1).output
    assert "FAIL  four_loops/triangle: soundness" in report
    assert "FAIL  four_loops: agreement" in report


def test_a_check_holds_each_elimination_to_its_certificate(monkeypatch):
    diagram = smallq.diagram(loop_momenta=LOOPS, propagators=SEVEN)
    smallq.expand(diagram, 0, eps=None, check=True)
    true = elimination.reduce

    def halved(*arguments):
        found = true(*arguments)
        return found._replace(
            rows=[[Row(2 * below, above) for below, above in x] for x in found.rows]
        )

    monkeypatch.setattr(elimination, "reduce", halved)
    with pytest.raises(smallq.CheckError, match="fails its certificate"):
        smallq.expand(diagram, 0, eps=None, check=True)


# FMFT (apik/fmft), with the numbers for its masters from vakint (alphal00p/vakint).
BANANA = [
    "242.050117954643804014978717",
    "-4.72906052268093231167715526",
    "-0.195853616294218254180693973",
]


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [{}, {"balls": 20}, {"check": True}, {"method": "equation"}],
)
def test_the_options_of_three_loops_serve_at_four(options):
    series = smallq.expand(banana(), 2, **options)
    with mp.workdps(30):
        for order, expected in enumerate(BANANA):
            assert abs(series.value(order, digits=20) / mp.mpf(expected) - 1) < 1e-19


@pytest.mark.long
def test_every_way_to_a_value_agrees():
    by_mass = smallq.evaluate(banana(), 10, digits=12)
    by_pade = smallq.evaluate(banana(), 10, order=10)
    by_ray = smallq.evaluate(banana(), 10, digits=6, method="equation")
    assert [x.route for x in (by_mass, by_pade, by_ray)] == ["auxiliary-mass", "pade", "equation"]
    assert all(
        abs(x.value - by_mass.value) < x.error + by_mass.error < 1e-2 for x in (by_pade, by_ray)
    )


@pytest.mark.long
def test_numbers_serve_every_mass_and_come_from_the_cache(tmp_path):
    """The leading pole of the master goes like the third power of its squared mass."""
    first = smallq.expand(banana(), 0)
    at_one = [first.value(0, n) for n in (-4, -3, 0)]
    expected = 8 * (at_one[1] - 4 * mp.log(2) * at_one[0])
    assert smallq.expand(banana(2), 0).value(0, -3) == pytest.approx(expected, rel=1e-13)
    first.save(tmp_path / "banana.json")
    program = (
        "import smallq.values.auxiliary.masters as masters; masters.LaurentSolver = None\n"
        "import smallq; print(smallq.load_series('banana.json').value(0))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert float(printed) == pytest.approx(at_one[2], rel=1e-13)


@pytest.mark.long
def test_a_five_loop_master():
    """Luthe and Schroeder, arXiv:1604.01262, give it over the fifth power of the tadpole."""
    published = ["-3", "-3/2", "13/24", "-1267/1440", "-4193/3456"]
    published.append("135.95072868792871461956492733702218574897992953584")
    series = smallq.expand("example:five-loop-banana", 0)
    with mp.workdps(60):
        ratio = [mp.mpf(sympy.Rational(x).p) / sympy.Rational(x).q for x in published]
        # eps times the Euclidean tadpole. Six Minkowskian lines have the same sign as six of those.
        tadpole = mp.taylor(lambda x: (mp.exp(mp.euler * x) * mp.gamma(1 + x) / (x - 1)) ** 5, 0, 5)
        for n in range(6):
            expected = sum(ratio[k] * tadpole[n - k] for k in range(n + 1))
            assert abs(series.value(0, n - 5, digits=45) / expected - 1) < 1e-44
