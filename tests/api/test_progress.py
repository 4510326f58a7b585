"""Every long call takes `progress`."""

import pytest
from helpers import self_energy

import smallq
from smallq.rules import one_loop

BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")
AMFLOW = """
AMFlowInfo["Family"] = f; AMFlowInfo["Loop"] = {l}; AMFlowInfo["Leg"] = {p};
AMFlowInfo["Replacement"] = {p^2 -> 3}; AMFlowInfo["Propagator"] = {l^2 - 1, (l + p)^2};
SolveIntegrals[{j[f, 1, 1]}, 5, 2]
"""
IN_STEPS = {
    "reduce": lambda **x: smallq.reduce("k.q^4*l.p^2", "k, l", **x),
    "equation": lambda **x: smallq.evaluate(BUBBLE, 7, method="equation", **x),
    "auxiliary mass": lambda **x: smallq.evaluate(BUBBLE, 7, method="auxiliary-mass", **x),
    "amflow": lambda **x: smallq.evaluate_amflow("f.wl", **x),
    "differential_equation": lambda **x: smallq.differential_equation(BUBBLE, **x),
    "describe": lambda **x: smallq.describe(BUBBLE, equation=True, **x),
    "derive": lambda **x: smallq.derive("example:kite", **x),
    "ibp": lambda **x: smallq.reduce_to_masters(BUBBLE, [(2, 3)], **x),
    "verify": lambda **x: smallq.verify(one_loop, cases=2, **x),
    "value": lambda **x: smallq.expand(BUBBLE, 1).value(1, **x),
    "array": lambda **x: smallq.expand(BUBBLE, 2, method="equation")([1, 9], **x),
}
IN_ORDERS = {
    "expand": lambda **x: smallq.expand(BUBBLE, 9, **x),
    "bubbles": lambda **x: smallq.expand_to_bubbles(BUBBLE, 9, **x),
    "approximants": lambda **x: smallq.evaluate(BUBBLE, 1, order=9, **x),
    "plot": lambda **x: smallq.plot(BUBBLE, (0, 1), order=9, points=3, convergence=False, **x),
    "expand_many": lambda **x: smallq.expand_many([BUBBLE], 9, **x),
    "evaluate_many": lambda **x: smallq.evaluate_many([BUBBLE], 1, order=9, **x),
}


@pytest.mark.parametrize("name", [*IN_STEPS, *IN_ORDERS])
def test_a_function_is_told_of_orders_or_of_steps(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.wl").write_text(AMFLOW)
    call, told = (IN_STEPS | IN_ORDERS)[name], []
    call(progress=told.append)
    assert told == [*(range(10) if name in IN_ORDERS else range(1, max(len(told), 1) + 1))]
    count = len(told)
    call(progress=True)
    assert len(told) == count


def test_steps_come_while_the_work_goes_on_and_an_error_stops_it():
    def stop(step):
        if step == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        IN_STEPS["auxiliary mass"](progress=stop)


def test_true_shows_a_line_where_there_is_no_terminal(capsys):
    shown = []

    def wait_for_the_line(step):
        while "orders" not in "".join(shown):
            shown.append(capsys.readouterr().err)

    smallq.expand(BUBBLE, 1, method="recurrence", trace=wait_for_the_line, progress=True)
    assert "orders 0/2" in "".join(shown)
    assert capsys.readouterr().err.endswith(" \r")


def test_anything_else_is_refused():
    with pytest.raises(smallq.InputError, match="True or a function"):
        smallq.expand(BUBBLE, 1, progress="yes")
