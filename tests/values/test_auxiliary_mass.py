"""Values by an auxiliary mass. The closed forms are those of benchmarks/closed_forms.py."""

import json
import pickle
from dataclasses import replace
from fractions import Fraction
from functools import partial

import calibration
import closed_forms
import known_values
import mpmath as mp
import pytest
import random_integrals
import sympy
from helpers import cache_entries, replace_entries, self_energy, vacuum

import smallq
from smallq.numerics.equation.context import Context
from smallq.reduction.elimination import stored
from smallq.runtime import budget
from smallq.values.auxiliary import planner, regions
from smallq.values.auxiliary import points as driver

LIGHT_LIKE = {"a^2": 0, "b^2": 0, "c^2": 0, "(a+b+c)^2": 0}
BOX = ["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"]
AUXILIARY = {"method": "auxiliary-mass"}


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(random_integrals.DIGITS):
        yield


def box(s, t, lines=BOX, loops="k", **keys):
    kinematics = LIGHT_LIKE | {"(a+b)^2": s, "(b+c)^2": t}
    return smallq.diagram(loop_momenta=loops, propagators=lines, kinematics=kinematics, **keys)


def assert_holds(value, exact, digits=10, known=40, highest=0):
    """The error is small and holds. `exact` has so many digits."""
    exact = {n: mp.mpmathify(x) for n, x in exact.items() if n <= highest}
    scale = max(map(abs, exact.values()))
    for power in exact.keys() | value.eps.keys():
        ours, error = value.eps.get(power, (0, 0))
        assert abs(ours - exact.get(power, 0)) <= error + scale * mp.mpf(10) ** -known
        assert error <= scale * mp.mpf(10) ** -digits


@pytest.mark.parametrize(("s", "t"), [(-3, -2), (5, -2), (1, 700), (-1, -1)])
def test_the_massless_box_with_any_signs(s, t):
    value = smallq.evaluate(box(s, t), eps=2, digits=25)
    exact = closed_forms.laurent(partial(closed_forms.massless_box, s=s, t=t), 1)
    assert_holds(value, exact, 25, highest=2)
    assert (value.route, value.series, value.warnings) == ("auxiliary-mass", None, ())


@pytest.mark.parametrize("kind", random_integrals.KINDS)
def test_the_stated_error_holds_at_random(kind):
    assert min(x for seed in range(3) for x in random_integrals.ratios(kind, seed, 6)) > 1


def test_the_stated_error_holds_near_thresholds_and_at_complex_points():
    (case,) = (case for case in calibration.CASES if case.name == "cuts on both sides")
    assert min(x.ratio for x in calibration.auxiliary_trials(case, 1, (6,), count=8)) > 1


@pytest.mark.long
def test_the_massless_double_box():
    """Smirnov, hep-ph/9905323."""
    lines = [*BOX[:3], "(l+a+b)^2", "(l+a+b+c)^2", "l^2", "(k-l)^2"]
    exact = [
        *("-0.444444444444444444444444", "0.366204096222703230465082"),
        *("2.741556778080377394120692", "4.497742931313276329393206", "2.920147750460244972956050"),
    ]
    assert_holds(smallq.evaluate(box(-3, -1, lines, "k, l")), dict(enumerate(exact, -4)), known=22)


def test_three_massless_loops():
    """The ladder, as Forcer (Ruijl, Ueda and Vermaseren) gives it."""
    momenta = ("k", "k+q", "l", "l+q", "n", "n+q", "k-l", "l-n")
    diagram = self_energy(*(f"({k})^2" for k in momenta), loops="k, l, n")
    z = mp.zeta
    exact = {0: 20 * z(5), 1: 50 * z(6) + 40 * z(5) + 44 * z(3) ** 2}
    assert_holds(smallq.evaluate(diagram, -1, eps=1), exact, highest=1)


def test_three_loops_with_four_masses():
    """E(1,2,5,6) of arXiv:1610.07720, by a quadrature over two one-loop self-energies."""
    value = smallq.evaluate(vacuum([1, 2, 0, 0, 6, 5], (1, 1, 0, 0, 1, 1)))
    exact = ["21.6666666666666666667", "-6.36567979129325549436", "88.7448947234244826618"]
    assert_holds(value, dict(enumerate([*exact, "-61.4639882834174907366"], -3)), known=20)


def test_three_loops_on_shell():
    """I10 of Laporta and Remiddi, hep-ph/9602417."""
    lines = ["(q-k-l)^2 - 1", "(q-l-n)^2 - 1", "k^2", "l^2", "n^2"]
    value = smallq.evaluate(self_energy(*lines, loops="k, l, n"), 1, digits=8)
    exact = [mp.mpf(1) / 3, mp.mpf(5) / 3, "11.40220330081701896413", "33.82521962932568858013"]
    assert_holds(value, dict(enumerate(exact, -3)), 8, known=20)
    assert value.route == "auxiliary-mass"
    assert [float(x.at["s"]) for x in value.thresholds if not x.anomalous][-1] == 1


def test_a_two_loop_vertex_at_one_eps():
    """AMFlow's value, from the tests of AMFlow.cpp (MIT licence), times exp(2 gamma eps)."""
    lines = ["k^2 - 1", "(k+a)^2", "(k+a+b)^2 - 4", "l^2", "(l+a+b)^2", "(k-l)^2"]
    kinematics = {"a^2": 0, "b^2": 0, "(a+b)^2": -1}
    diagram = smallq.diagram(
        loop_momenta="k, l", propagators=lines, kinematics=kinematics, values={"eps": "1/1000"}
    )
    exact = {0: "0.96965685714118214143694377549"}
    assert_holds(smallq.evaluate(diagram, digits=20), exact, 20, known=27)


@pytest.mark.parametrize("mass", ["2 - 0.1i", "2 - 0.1j", "2 - i_/10", 2 - 0.1j, 2 - sympy.I / 10])
def test_a_complex_mass_however_it_is_written(mass):
    diagram = self_energy("k^2", "(k+q)^2 - x", loops="k", numerator="x", values={"x": mass})
    x = mp.mpc(2, "-0.1")
    exact = closed_forms.laurent(lambda d: x * closed_forms.self_energy_with_one_mass(d, 3, x), 1)
    assert_holds(smallq.evaluate(pickle.loads(pickle.dumps(diagram)), 3), exact)


def test_a_positive_imaginary_part_is_refused():
    with pytest.raises(smallq.UnsupportedError, match=r"positive imaginary part.*other side"):
        self_energy("k^2 - m^2", loops="k", values={"m": "1 + 0.1i"})


def test_a_negative_squared_mass_has_its_minus_i0():
    with pytest.warns(smallq.AccuracyWarning, match="negative.*Minkowskian"):
        value = smallq.evaluate(smallq.diagram(loop_momenta="k", propagators=["k^2 + 3"]))
    assert_holds(value, {-1: -3, 0: -3 * (1 - mp.log(3) + 1j * mp.pi)})
    mixed = smallq.evaluate(self_energy("k^2 + 3", "(k+q)^2 - 1", loops="k"), 0)
    assert_holds(mixed, {-1: 1, 0: 1 - 3 * (mp.log(3) - 1j * mp.pi) / 4})


@pytest.mark.parametrize("s", [2 + 1j, -2 + 1j, 2 - 1j, -2 - 1j])
def test_complex_points_on_either_side(s):
    """With t = -s/2 no side of the real axis is clear, until all is divided by s."""
    exact = closed_forms.laurent(partial(closed_forms.massless_box, s=s, t=-s / 2), 1)
    assert_holds(smallq.evaluate(box("s", "-s/2"), s), exact)


def test_a_point_whose_sheet_is_not_clear_is_refused():
    diagram = self_energy(
        "k^2 - 1 + 0.1i",
        "(k+q)^2 - 1",
        "(k+p)^2 - 1",
        loops="k",
        external_momenta="q, p",
        kinematics={"q^2": "s", "p^2": 9, "p.q": 0},
    )
    with pytest.raises(smallq.UnsupportedError, match="not clear which sheet"):
        smallq.evaluate(diagram, 9 - 1j)


@pytest.mark.parametrize("eps", ["1/1000", "1/3", "-1", "-1/2"])
def test_a_value_of_eps(eps, cli, tmp_path):
    """At eps = -1 the box is finite, although its equation has poles."""
    (tmp_path / "box.toml").write_text(
        f"loop_momenta = 'k'\npropagators = {BOX}\n"
        f"kinematics = {[f'{k} = 0' for k in LIGHT_LIKE] + ['(a+b)^2 = 5', '(b+c)^2 = -2']}"
    )
    output = cli("evaluate", "box.toml", "--set", f"eps={eps}", "--format", "json").stdout
    ((power, found),) = json.loads(output)["results"][0]["eps"].items()
    nearby = mp.mpmathify(Fraction(eps)) + mp.mpf("1e-40")
    exact = closed_forms.laurent(partial(closed_forms.massless_box, s=5, t=-2), 1, eps=nearby)[0]
    assert power == "0"
    assert (
        abs(mp.mpc(found["re"], found["im"]) - exact) < mp.mpf(found["error"]) < abs(exact) / 1e10
    )


@pytest.mark.parametrize("keys", [{"eps": 0}, {"eps": "1/999", "coefficient": "1/(999*eps - 1)"}])
def test_an_eps_at_a_pole_is_refused(keys):
    with pytest.raises(smallq.UnsupportedError, match="has a pole at eps"):
        smallq.evaluate(box(-1, -2, **keys))
    with pytest.raises(smallq.InputError, match="no powers of it"):
        smallq.evaluate(box(-1, -2, **keys), eps=1)


@pytest.mark.parametrize("where", ["dimensionality", "coefficient"])
def test_a_pole_close_by_stays_outside_the_circle(where):
    tiny, keys = mp.mpf("1e-30"), {"loop_momenta": "k", "propagators": ["k^2 - 2"]}
    if where == "dimensionality":
        diagram = smallq.diagram(dimensionality="4 - 1e-30 - 2*eps", **keys)
        exact = {0: closed_forms.tadpole(4 - tiny, 2)}
    else:
        diagram = smallq.diagram(coefficient="eps/(eps - 1e-30)", **keys)
        exact = {0: -2 / tiny}
    value = smallq.evaluate(diagram, eps=1, **AUXILIARY)
    assert abs(value.value / exact[0] - 1) < 1e-9 * abs(value.eps[1].value / exact[0])
    assert abs(value.eps[1].value) > 1 / tiny**2 / 10


def test_eps_in_a_numerator_is_that_of_the_dimension():
    diagram = smallq.diagram(
        loop_momenta="k", propagators=["k^2 - 2"], numerator="eps*d", dimensionality="2 - 2*eps"
    )
    exact = closed_forms.laurent(lambda d: (2 - d) / 2 * d * closed_forms.tadpole(d, 2), 1, 2)
    assert_holds(smallq.evaluate(diagram, eps=1), exact, highest=1)


def test_lines_that_are_no_graph():
    """The last line cancels, since (k + l)^2 + (k - l)^2 is 2 k^2 + 2 l^2."""
    lines = ["k^2 - 1", "l^2 - 2", "(k+l)^2", "(k-l)^2 - 6"]
    diagram = smallq.diagram(
        loop_momenta="k, l", propagators=lines, numerator="2*k^2 + 2*l^2 - (k+l)^2 - 6"
    )
    exact = partial(closed_forms.bubble_with_two_masses, x=1, y=2, massless=1)
    assert_holds(smallq.evaluate(diagram, check=True), closed_forms.laurent(exact, 2))


def test_scaled_momenta_and_a_sum_over_loops():
    terms = [
        {"loop_momenta": "k", "propagators": ["(2*k+q)^2 - 3"], "powers": [2]},
        {"loop_momenta": "k, l", "propagators": ["(3*k)^2", "l^2", "(3*k+l+q)^2"]},
    ]
    diagram = smallq.diagram(integrals=terms, kinematics={"q^2": 2}, dimensionality="3 - 2*eps")
    one = closed_forms.laurent(lambda d: closed_forms.tadpole(d, 3, 2) / 2**d, 1, 3)
    two = closed_forms.laurent(lambda d: closed_forms.massless_banana(d, 2, [1] * 3) / 3**d, 2, 3)
    assert_holds(smallq.evaluate(diagram, eps=1), {n: one[n] + two[n] for n in one}, highest=1)


def test_a_numerator_and_dots_agree_with_the_ray():
    lines = ["k1^2 - 1", "(k1+q)^2", "k2^2 - 1", "(k2+q)^2 - 2", "(k1-k2)^2"]
    diagram = self_energy(*lines, powers=[2, 1, 1, 1, 1], numerator="k1.q^2*k1.k2/(d - 4)")
    ray = smallq.evaluate(diagram, 7, digits=20, method="equation")
    exact = {n: x.value for n, x in ray.eps.items()}
    assert_holds(smallq.evaluate(diagram, 7, **AUXILIARY), exact, known=19)


def test_a_zero_is_said_to_be_one():
    swapped = ["k^2", "(k+c)^2", "(k+b+c)^2", "(k+a+b+c)^2"]
    terms = [{}, {"propagators": swapped, "coefficient": -1}]
    assert smallq.evaluate(box(-1, -2, integrals=terms)).value == 0
    # At d = 3 a tadpole is proportional to its mass, which no identity knows.
    terms = [{"coefficient": 2}, {"propagators": ["k^2 - 4"], "coefficient": -1}]
    diagram = smallq.diagram(loop_momenta="k", propagators=["k^2 - 1"], integrals=terms, eps="1/2")
    with pytest.warns(smallq.AccuracyWarning, match="zero within its error"):
        value = smallq.evaluate(diagram)
    assert abs(value.value) <= value.error < 1e-10


@pytest.fixture
def plans(monkeypatch):
    """The curves that have been given an auxiliary mass."""
    found, descend = [], planner.stored_system

    def counted(curve, *rest):
        found.append(curve)
        return descend(curve, *rest)

    monkeypatch.setattr(planner, "stored_system", counted)
    return found


@pytest.mark.parametrize(("eps", "holds_d"), [("1/1000", False), ("-7/311", False), ("1/3", True)])
def test_a_fixed_eps_that_is_no_pole_stands_for_d_in_the_equations(eps, holds_d, monkeypatch):
    """The massless sunset is a product of Gamma functions (Chetyrkin and Tkachov, 1981)."""

    def kept(*arguments):
        systems.append((found := derive(*arguments))[0])
        return found

    systems, derive = [], planner.stored_system
    monkeypatch.setattr(planner, "stored_system", kept)
    lines = {"loop_momenta": "k l", "propagators": ["k^2", "l^2", "(k+l+q)^2"]}
    value = smallq.evaluate(smallq.diagram(**lines, kinematics="q^2 = -1", eps=eps), **AUXILIARY)
    x = mp.mpf(Fraction(eps).numerator) / Fraction(eps).denominator
    expected = -mp.gammaprod([1 - x] * 3 + [2 * x - 1], [3 - 3 * x]) * mp.exp(2 * mp.euler * x)
    assert abs(value.value - expected) <= value.error < 1e-8
    polynomials = [x for system in systems for row in system.rows for x in row.numerators.values()]
    assert any(x.degrees()[1] for x in polynomials) == holds_d


def test_a_scan_starts_once_and_passes_its_threshold(plans):
    points = [-7, 0, 2.9, 4, 4.01, 30]
    diagram = self_energy("k^2 - 1 + 0.026i", "(k+q)^2 - 1 + 0.026i", loops="k")
    x = mp.mpc(1, "-0.026")
    for s, value in zip(points, smallq.evaluate(diagram, points), strict=True):
        finite = known_values.bubble(x, x, mp.mpf(str(s))) if s else -mp.log(x)
        assert_holds(value, {-1: 1, 0: finite})
    assert len(plans) == 1  # At s = 0 it is a tadpole.


@pytest.mark.parametrize(
    ("t", "starts"), [("-2", 1), ("-2 - s", 3), pytest.param("1 + s/2", 1, marks=pytest.mark.long)]
)
def test_a_scan_is_cut_where_the_side_of_a_pole_is_not_clear(t, starts, plans):
    points = [-5, -3, -1.5, -0.5, 1, 3, 4]
    for s, value in zip(points, smallq.evaluate(box("s", t), points), strict=True):
        other = {"-2": -2, "-2 - s": -2 - s, "1 + s/2": 1 + s / 2}[t]
        exact = partial(closed_forms.massless_box, s=mp.mpf(s), t=mp.mpf(other))
        assert_holds(value, closed_forms.laurent(exact, 1))
    assert len(plans) == starts


def test_a_scan_in_two_variables_whose_invariants_fall():
    points = [{"s": 1 - 2 * n, "t": Fraction(5 - 3 * n, 2)} for n in range(4)]
    diagram = box("s", "t", coefficient="1/(s + 3)")
    with pytest.warns(smallq.AccuracyWarning, match="s=-3.*divides by zero"):
        values = smallq.evaluate(diagram, points)
    for point, value in zip(points, values, strict=True):
        if (s := point["s"]) != -3:
            exact = partial(closed_forms.massless_box, s=s, t=mp.mpmathify(point["t"]))
            assert_holds(value, {n: x / (s + 3) for n, x in closed_forms.laurent(exact, 1).items()})
    assert values[2].error == mp.inf


def test_auto_takes_the_cheapest_way_and_says_which(cli):
    banana = self_energy("k^2-1", "l^2-1", "n^2-1", "(k+l+n+q)^2-1", loops="k, l, n")
    routes = [smallq.evaluate(*job).route for job in (("example:kite", 0.1), ("example:kite", 9))]
    value = smallq.evaluate(banana, 1, digits=6)
    assert [*routes, value.route] == ["pade", "equation", "auxiliary-mass"]
    assert pickle.loads(pickle.dumps(value)).series is None
    assert abs(smallq.evaluate(banana, 1, order=10).value - value.value) < 1e-5
    output = cli("evaluate", "example:kite", "--at", "s=9", "--method", "auxiliary-mass").output
    assert "by an auxiliary mass" in output


@pytest.mark.parametrize("options", [{"order": 10}, {"max_order": 10}, {"method": "equation"}])
def test_a_series_that_cannot_serve_is_refused(options):
    with pytest.raises(smallq.UnsupportedError, match=r"4 - 2.eps dimensions.*auxiliary mass"):
        smallq.evaluate(box("s", "s", dimensionality="6 - 2*eps"), 1, **options)
    with pytest.raises(smallq.InputError, match="takes digits"):
        smallq.evaluate("example:kite", 1, order=10, **AUXILIARY)


@pytest.mark.long
@pytest.mark.parametrize("method", ["equation", "auxiliary-mass"])
def test_the_check_follows_another_curve_and_can_fail(method, monkeypatch, cli):
    job = "evaluate", "example:kite", "--at", "s=5", "--digits", 5, "--method", method, "--check"
    assert "the two curves agree" in cli(*job).output
    terms = regions.LargeMassRegion.terms

    def spoiled(region, indices, later):
        """Only where the mass is on one line of five, if the first curve has it on all."""
        weights, divisor = terms(region, indices, later)
        is_second = method == "equation" or not region.hard_loops
        return regions.RegionTerm(weights, divisor * 1001 / 1000 if is_second else divisor)

    monkeypatch.setattr(regions.LargeMassRegion, "terms", spoiled)
    assert "the two curves differ at point 1" in cli(*job, code=1).output


def test_lost_digits_are_won_back(monkeypatch):
    """The first two runs get far too few terms."""
    terms, numbers = Context.terms, set()

    def fewer(context, ratio):
        numbers.add(context.bits)
        return terms(replace(context, bits=context.bits - 70), ratio)

    monkeypatch.setattr(Context, "terms", fewer)
    value = smallq.evaluate(box(5, -2, eps="1/1000"), digits=30)
    exact = partial(closed_forms.massless_box, s=5, t=-2)
    assert_holds(value, closed_forms.laurent(exact, 1, eps=mp.mpf("0.001")), 30)
    assert len(numbers) > 2


def test_a_pole_that_was_not_foreseen_is_found(monkeypatch):
    request = driver.request_for
    monkeypatch.setattr(driver, "request_for", lambda *x: request(*x)._replace(pole=0))
    exact = closed_forms.laurent(lambda d: closed_forms.massless_box(d, 5, -2) / (4 - d) * 2, 1)
    assert_holds(smallq.evaluate(box(5, -2, coefficient="1/eps")), exact)


def test_a_large_family_stops_and_says_how_large_it_is(monkeypatch):
    lines = [*BOX[:3], "(l+a+b)^2 - 3", "(l+a+b+c)^2", "l^2", "(k-l)^2"]
    diagram = box(-3, -1, lines, "k, l", eps="1/1000")
    with pytest.raises(smallq.StoppedError, match=r"out of budget.*2 loops with 7 lines"):
        smallq.evaluate(diagram, budget=2_000)
    monkeypatch.setattr(budget, "BYTES_A_STEP", 0.01)
    with pytest.raises(smallq.StoppedError, match=r"GB of memory.*2 loops with 7 lines"):
        smallq.evaluate(diagram)


def test_digits_past_the_budget_are_fewer_and_honest():
    with pytest.warns(smallq.AccuracyWarning, match="of 300 digits at the limit on work"):
        value = smallq.evaluate(box(5, -2), digits=300, budget=4_000)
    exact = closed_forms.laurent(partial(closed_forms.massless_box, s=5, t=-2), 1)
    assert_holds(value, exact, 3)
    assert value.error > mp.mpf("1e-250")


def test_equations_come_from_the_cache_and_cost_the_same(monkeypatch, tmp_path):
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))
    first = smallq.evaluate(box(5, -7))
    monkeypatch.setattr(stored, "system_for", lambda *_: 1 / 0)
    monkeypatch.setattr(stored, "reduce_to_masters", lambda *_: 1 / 0)
    assert smallq.evaluate(box(5, -7)) == first
    with pytest.raises(smallq.StoppedError, match="deriving"):
        smallq.evaluate(box(5, -7), budget=30)
    entries = cache_entries(tmp_path)
    (name,) = (name for name in entries if name.startswith("equation-"))
    replace_entries(tmp_path, {name: entries[name][:-20] + bytes(20)})
    with pytest.raises(ZeroDivisionError):
        smallq.evaluate(box(5, -7))


def test_a_plot_and_a_summary_need_no_series():
    pytest.importorskip("matplotlib")
    diagram = self_energy("k^2 - 1 + 0.1i", "(k+q)^2 + 1", loops="k")
    (axes,) = smallq.plot(diagram, (1, 9), points=9).axes
    x = mp.mpc(1, "-0.1")
    exact = mp.quad(lambda a: -mp.log(a * x - (1 - a) - 9 * a * (1 - a) - 1e-30j), [0, 0.9, 1])
    assert abs(axes.lines[0].get_ydata()[-1] - exact.real) < 0.02
    assert "imaginary unit" in smallq.describe(diagram, equation=True)["obstacle"]
