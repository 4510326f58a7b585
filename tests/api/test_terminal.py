"""What a user at a terminal sees, and what becomes of the workers."""

import io
import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

from smallq.runtime.stages import Stage

SMALLQ = [sys.executable, "-m", "smallq"]
SLOW = ["expand", "example:nonplanar", "example:kite", "example:higgs-photons", "--order", "400"]
SLOW += ["--method", "recurrence"]  # The equation would be done in seconds.


def on_terminal(arguments, until, folder):
    """What appears on a terminal, up to a pattern."""
    ours, theirs = pty.openpty()
    command, shown = [*SMALLQ, *map(str, arguments)], ""
    environment = {**os.environ, "TMPDIR": str(folder), "COLUMNS": "200"}
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, cwd=folder, env=environment
    ) as process:
        os.close(theirs)
        try:
            while not re.search(until, shown):
                shown += os.read(ours, 10_000).decode()
        finally:
            process.kill()
            os.close(ours)
    return shown


@pytest.mark.parametrize(
    ("arguments", "stage"),
    [
        (
            ["expand", "example:kite-five-masses", "--order", 3, "--eps", 20, "--digits", 9000],
            "coefficients",
        ),
        (["evaluate", "example:kite", "--range", "s=0:3", "--points", 100_000], "points"),
        (["reduce", "(k.p+k.q+l.p+l.q+m.p+m.q)^14", "--loop", "k,l,m"], "tensors"),
    ],
)
def test_each_long_stage_shows_its_progress(tmp_path, arguments, stage):
    assert re.search(r"\d\d:\d\d ", on_terminal(arguments, rf"{stage} \d+/\d+", tmp_path))


def test_the_estimate_of_a_resumed_run():
    # Order n takes n^3 microseconds, and the first after the resumption a minute more.
    times = np.cumsum([0, 60, *(n**3 / 1e6 for n in range(51, 60))])
    stage = Stage("orders", 101, 50, grows=True, times=list(times))
    assert stage.done == 60
    assert stage.seconds_left() == pytest.approx(sum(n**3 for n in range(60, 101)) / 1e6, rel=0.1)


def test_a_long_result_goes_to_a_file(tmp_path, cli):
    arguments = ["reduce", "(a+b+c+e)^30", "--loop", "k"]
    shown = on_terminal(arguments, "chooses another file", tmp_path)
    assert len(shown) < 5000
    assert Path(re.search(r"are in (\S+);", shown)[1]).read_text() == cli(*arguments).stdout


def test_a_scan_loads_with_numpy(cli):
    arguments = ["evaluate", "example:kite", "--digits", 3, "--format", "csv"]
    output = cli(*arguments, "--range", "s=-1:1", "--points", 7).stdout
    points = np.loadtxt(io.StringIO(output), delimiter=",", skiprows=1)[:, 0]
    assert points == pytest.approx(np.linspace(-1, 1, 7), abs=1e-15)
    output = cli(*arguments, "--at", "s=-m^2/2", "--at", "s=-1-i/4").stdout
    assert [row.split(",")[0] for row in output.splitlines()] == ["s", "-0.5", "-1-0.25i"]


def test_the_list_of_examples_has_two_columns(cli):
    assert all(re.fullmatch(r"example:\S+  +\S.*", x) for x in cli("examples").stdout.splitlines())


def test_a_tensor_that_is_too_long_is_refused_at_once(cli):
    tensor = "*".join(f"k.q{n}" for n in range(14)) + "*k.p^2"
    assert (
        "limit of 500000 terms"
        in cli("reduce", tensor, "--loop", "k", "--budget", 0, code=2).stderr
    )


def alive(group):
    listed = subprocess.run(["ps", "-eo", "pgid,stat"], capture_output=True, text=True).stdout
    return sum(x.split()[0] == str(group) and "Z" not in x for x in listed.splitlines())


@pytest.mark.parametrize("how", ["Ctrl-C", "killed"])
def test_an_interrupted_batch_starts_no_file_and_leaves_no_worker(tmp_path, how):
    command = [*SMALLQ, *SLOW, "--jobs", "2", "-o", "saved"]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "start_new_session": True}
    # If the tests run in a shell's background, their children would ignore Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, **options) as process:
        try:
            while len(list(tmp_path.glob("saved/*.json"))) < 2 and process.poll() is None:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else process.kill()
            assert b"Traceback" not in process.communicate(timeout=60)[1]
            for _ in range(100):
                time.sleep(0.1 * bool(alive(process.pid)))
            assert not alive(process.pid)
        finally:
            process.kill()
    assert not (tmp_path / "saved" / "higgs-photons.json").exists()


def test_a_scheduler_without_workers_that_closes(tmp_path):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [*SMALLQ, *SLOW, "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        guard = threading.Timer(120, process.kill)
        guard.start()
        assert "no workers" in process.stderr.readline()
    rest = process.communicate()[1]
    guard.cancel()
    assert (process.returncode, rest.count("has closed"), "Traceback" in rest) == (2, 3, False)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("command", ["expand example:kite --order 2", "examples kite", "rules"])
def test_a_full_disk_is_an_error_without_a_traceback(command):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*SMALLQ, *command.split()], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr == b"error: cannot write the result: No space left on device\n"
