"""Every long task stops when the budget is spent, and says where and what to do."""

import mpmath as mp
import pytest
from helpers import self_energy, vacuum

import smallq
from smallq.numerics.equation.step import TaylorSteps
from smallq.strategies.run import Work
from smallq.values.goal import Goal

ON_SHELL = self_energy("k^2", "(k+q)^2 - 1", loops="k", powers=[1, 2], kinematics={"q^2": 1})
CROSSED = smallq.diagram(
    loop_momenta="k, l",
    propagators=["k^2", "(k+p)^2", "(k-l)^2", "(k-l-q)^2", "(l+p+q)^2", "l^2"],
    numerator="k.q",
    kinematics={"p^2": 0, "q^2": 0, "p.q": "s/2"},
)


@pytest.mark.parametrize(
    ("job", "where"),
    [
        (lambda: smallq.expand("example:kite", 9, budget=30), r"with rule .*, at orders \d/10"),
        (
            lambda: smallq.expand(vacuum("123456"), 0, eps=None, budget=50),
            "while deriving rules.* at .*sectors",
        ),
        (lambda: smallq.expand(CROSSED, 0, budget=200), "while reducing a massless integral"),
        (lambda: smallq.differential_equation("example:kite", budget=99), "choosing identities"),
        (lambda: smallq.evaluate(ON_SHELL, budget=50), "(?s)on a threshold.*while deriving it"),
        (
            lambda: smallq.evaluate(vacuum("111111"), eps=1, budget=20_000),
            "masters without a closed",
        ),
    ],
)
@pytest.mark.usefixtures("costly_elimination", "empty_cache")
def test_a_task_stops_and_says_where(job, where):
    with pytest.raises(smallq.SmallqError, match=f"{where}.*; raise --budget, or"):
        job()


def test_rules_from_the_cache_count_as_if_they_were_derived():
    smallq.expand(vacuum("001011"), 0)
    with pytest.raises(smallq.StoppedError, match="after 50 identities"):
        smallq.expand(vacuum("001011"), 0, budget=50)


def test_arithmetic_with_few_rule_steps_obeys_it_too():
    work = Work(1000)
    work.combination(1000, 10**5)
    with pytest.raises(smallq.StoppedError, match="after 1000 steps, of arithmetic"):
        work.combination(1000, 10**4)


def test_the_solution_of_an_equation_obeys_it():
    """A point this close to the threshold takes hundreds of Taylor steps."""
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")
    with pytest.warns(smallq.AccuracyWarning) as caught:
        value = smallq.evaluate(diagram, "4 + 1e-100", digits=40, method="equation", budget=1500)
    assert value.route == "pade"
    assert any("while solving the differential equation" in str(x.message) for x in caught)


@pytest.mark.parametrize("budget", [-1, "many", float("nan")])
def test_a_budget_is_a_number(budget):
    with pytest.raises(smallq.InputError, match="budget must be a whole number"):
        smallq.reduce("k.q^2", "k", budget=budget)


def test_a_power_of_a_thousand_gets_no_wrong_value():
    """On the cut it is about 1e276, while its first Taylor terms are those of 1/(s - 1)."""
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k", powers=[1000, 1])
    with pytest.warns(smallq.AccuracyWarning) as caught:
        on_cut, euclidean = smallq.evaluate(diagram, [5, -1])
    assert on_cut.error == mp.inf
    assert any("before the start" in str(x.message) for x in caught)
    # From the Feynman parameter integral.
    with mp.workdps(30):
        expected = -mp.quad(lambda x: (x / (1 + x - x * x)) ** 999, [0, 0.9, 0.99, 1]) / 999
    assert abs(euclidean.value - expected) <= euclidean.error < 1e-15


@pytest.mark.parametrize("power", [5, 9, 20])
def test_the_error_of_approximants_holds_for_high_powers(power):
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k", powers=[power, 1])
    series, points = smallq.expand(diagram, 40, method="shift"), [-30, 0.3, 2, 5]
    solved = smallq.evaluate(diagram, points, digits=30, method="equation")
    with pytest.warns(smallq.AccuracyWarning, match="powers this high"):
        values = [smallq.evaluate(series, points, order=order) for order in (8, 14, 40)]
    for own in values:
        for value, exact in zip(own, solved, strict=True):
            assert abs(value.value - exact.value) <= value.error + exact.error


def test_repeated_runs_share_the_budget_of_their_point(monkeypatch):
    def series(step, *arguments):
        taken.append(len((found := true_series(step, *arguments)).of_wanted))
        return found

    def terms_taken(budget):
        taken.clear()
        with pytest.warns(smallq.AccuracyWarning, match="digits"):
            smallq.evaluate(diagram, 7, method="equation", budget=budget)
        return sum(taken)

    taken, true_series = [], TaylorSteps.series
    monkeypatch.setattr(TaylorSteps, "series", series)
    monkeypatch.setattr(Goal, "shortfall", lambda *_: 30.0)  # No run is ever good enough.
    diagram = self_energy("k^2 - 1", "(k+q)^2 - 2", loops="k")
    # A step of the budget is 1000 products, and each term of this equation takes more than 20.
    assert 0 < terms_taken(2000) * 20 < 2000 * 1000 < terms_taken(None) * 20
