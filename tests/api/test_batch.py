import json
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import smallq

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
