import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest
from distributed import Client, LocalCluster
from helpers import self_energy, square_or_die

import smallq
from smallq.algebra.modular import numerators
from smallq.cli.workers import local_processes
from smallq.runtime.workers import WorkerError, helped_by, spread
from smallq.values.equation import solver

FILES = ["example:nonplanar", "missing.toml", "example:kite-five-masses", "example:sunset-graph"]
DIES_ONCE = """
import os, signal
from smallq.rules import closing
mine = closing["odd-power"].changed(name="mine")
try:
    os.mkdir({marker!r})
except FileExistsError:
    pass
else:
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_any_executor_gives_the_same_results(pool):
    sources = [*FILES, smallq.load("example:kite", {"m": 2})]
    alone = smallq.expand_many(sources, 2), smallq.evaluate_many(sources, [1, 5], order=8)
    with pool(2) as executor:
        series = smallq.expand_many(sources, 2, executor=executor)
        values = smallq.evaluate_many(sources, [1, 5], order=8, executor=executor)
    assert [bool(outcome.error) for outcome in values] == [False, True, False, True, False]
    assert [o.result and o.result.as_expr() for o in series] == [
        o.result and o.result.as_expr() for o in alone[0]
    ]
    assert [o.result for o in values] == [o.result for o in alone[1]]


def test_one_bad_file_does_not_lose_the_rest(cli, tmp_path):
    arguments = ["expand", *FILES, "--order", 2, "--set", "m=3", "--format", "json"]
    alone, together = cli(*arguments, code=2), cli(*arguments, "--jobs", 2, "-o", "saved", code=2)
    assert alone.stdout == together.stdout
    assert ["error" in entry for entry in json.loads(alone.stdout)["files"]] == [
        False,
        True,
        False,
        False,
    ]
    assert "cannot read missing.toml" in together.stderr
    assert len(list((tmp_path / "saved").iterdir())) == 3
    assert "none of the files" in cli(*arguments, "--set", "typo=1", code=2).stderr


def test_a_local_process_that_dies_is_replaced(cli, tmp_path):
    (tmp_path / "dies.py").write_text(DIES_ONCE.format(marker=str(tmp_path / "died")))
    arguments = ["expand", "example:kite", "example:nonplanar", "--order", 2]
    assert cli(*arguments, "--jobs", 2, "--rules", "dies.py").stdout == cli(*arguments).stdout
    assert (tmp_path / "died").exists()


def test_a_dask_cluster_with_a_worker_killed_in_mid_run(cli):
    arguments = [
        "evaluate",
        *["example:nonplanar", "example:kite", "example:higgs-photons"],
        "--at",
        "s=5",
        "--order",
        10,
    ]
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        processes, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [address for address, tasks in client.processing().items() if tasks]:
                    os.kill(processes[busy[0]], signal.SIGKILL)
                    killed.append(busy[0])
                    return
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        on_cluster = cli(*arguments, "--scheduler", cluster.scheduler_address)
        killer.join()
    assert killed
    assert on_cluster.stdout == cli(*arguments).stdout


def test_sums_of_bubbles_come_back_from_other_processes(cli):
    command = ["expand", "example:kite", "example:nonplanar", "--order", 1, "--stop-at", "bubbles"]
    assert cli(*command, "--jobs", 2).output == cli(*command).output


class Counting(ProcessPoolExecutor):
    """Keeps what its workers have given back."""

    def __init__(self, count):
        super().__init__(count)
        self.futures = []

    def submit(self, *arguments):
        self.futures.append(super().submit(*arguments))
        return self.futures[-1]


@pytest.fixture
def all_pieces_are_sent(monkeypatch):
    monkeypatch.setattr(solver, "WORTH_SENDING", 0)
    monkeypatch.setattr("smallq.numerics.equation.solution.WORTH_SENDING", 0)
    monkeypatch.setattr("smallq.values.auxiliary.laurent.WORTH_SENDING", 0)
    monkeypatch.setattr(numerators, "WORTH_SENDING", 0)


@pytest.mark.usefixtures("all_pieces_are_sent")
@pytest.mark.parametrize("points", [[7, -30, 2 + 9j], [20, 9, 30]])  # s = 9 is a threshold.
def test_the_pieces_of_one_diagram_give_the_same_values(points, monkeypatch, tmp_path):
    def sunset():
        return self_energy("k1^2 - 1", "k2^2 - 1001^2/1000^2", "(k1+k2+q)^2 - 999^2/1000^2")

    (alone,) = smallq.evaluate_many([sunset()], points, digits=20)
    monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path))  # So the equation is derived again.
    with Counting(2) as pool:
        (helped,) = smallq.evaluate_many([sunset()], points, digits=20, executor=pool)
        pieces = [x.result() for x in pool.futures if x.result()]
        assert all(not x.error for x in smallq.expand_many(["example:kite"] * 4, 1, executor=pool))
    for ours, theirs in zip(helped.result, alone.result, strict=True):
        assert (ours.eps.keys(), ours.warnings) == (theirs.eps.keys(), theirs.warnings)
        # Another process may add the terms of a constant in another order.
        assert all(abs(x.value - theirs.eps[n].value) < x.error / 1e6 for n, x in ours.eps.items())
    assert sum(b"TaylorSeries" in x for x in pieces) >= 2
    assert sum(b"TaylorSeries" not in x and b"numpy" in x for x in pieces) >= 2  # The primes.
    assert sum(b"TaylorSeries" not in x and b"acb_poly" in x for x in pieces) >= 2  # The masters.


@pytest.mark.usefixtures("all_pieces_are_sent")
def test_a_dead_worker_is_an_error():
    with ProcessPoolExecutor(2) as executor:
        executor.submit(os._exit, 1).exception()
        (outcome,) = smallq.evaluate_many(["example:kite"], 7, method="equation", executor=executor)
    assert "a worker has failed with BrokenProcessPool" in str(outcome.error)


@pytest.mark.usefixtures("all_pieces_are_sent")
def test_threads_hand_their_pieces_back():
    with ThreadPoolExecutor(2) as executor:
        (outcome,) = smallq.evaluate_many(["example:kite"], 7, method="equation", executor=executor)
    assert outcome.result == smallq.evaluate("example:kite", 7, method="equation")


@pytest.mark.usefixtures("all_pieces_are_sent")
def test_one_file_on_jobs_and_on_a_dask_cluster(cli):
    arguments = ["evaluate", "example:kite-five-masses", "--at", "s=21", "--format", "json"]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        on_cluster = cli(*arguments, "--scheduler", cluster.scheduler_address)
        # Only a Taylor step loads this.
        assert any(client.run(lambda: "llvmlite" in sys.modules).values())
    assert on_cluster.stdout == cli(*arguments, "--jobs", 2).stdout == cli(*arguments).stdout


def test_a_killed_worker_costs_only_its_piece(tmp_path):
    pieces = [partial(square_or_die, n, tmp_path) for n in range(6)]
    with local_processes(2) as workers, helped_by(workers, "smallq"):
        assert spread(pieces) == [0, 1, 4, 9, 16, 25]
        assert sorted(x.name[0] for x in tmp_path.iterdir()) == [*"0122345"]
        (tmp_path / "always").touch()
        with pytest.raises(WorkerError, match="enough memory"):
            spread(pieces)


@pytest.mark.usefixtures("all_pieces_are_sent")
@pytest.mark.parametrize("eps", [[], ["--set", "eps=1/1000"]])
def test_an_auxiliary_mass_on_two_cores_gives_the_same_digits(cli, eps):
    arguments = ["evaluate", "example:kite", "--at", "s=7", "--method", "auxiliary-mass", *eps]
    alone = cli(*arguments)
    assert "by an auxiliary mass" in alone.stdout
    assert cli(*arguments, "--jobs", 2).stdout == alone.stdout


@pytest.mark.usefixtures("all_pieces_are_sent")
def test_a_reduction_on_threads_and_on_a_cluster_is_the_same(cli, monkeypatch, tmp_path):
    def saved(name, *options):
        monkeypatch.setenv("SMALLQ_CACHE", str(tmp_path / name))
        output = tmp_path / f"{name}.json"
        cli("ibp", "example:kite-five-masses", "-i", "2,2,1,1,2", "-o", output, *options)
        return output.read_bytes()

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        on_cluster = saved("cluster", "--scheduler", cluster.scheduler_address)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 2
    assert on_cluster == saved("threads", "--jobs", 3) == saved("alone")
