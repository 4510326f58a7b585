import json
import pickle
import signal
import subprocess
import sys
import time

import pytest
from helpers import ROOT, assert_close, numbers

import smallq


@pytest.mark.parametrize(
    ("name", "eps"), [("kite-five-masses", 1), ("sunset-graph", 0), ("nonplanar", None)]
)
def test_a_saved_series_opens_whole_and_extends(tmp_path, name, eps):
    path, orders = tmp_path / "series.json", []
    first = smallq.expand(f"example:{name}", 1, eps=eps, save=path)
    assert (
        smallq.load_series(path).as_expr()
        == first.as_expr()
        == pickle.loads(pickle.dumps(first)).as_expr()
    )
    longer = smallq.expand(f"example:{name}", 2, eps=eps, save=path, progress=orders.append)
    assert orders == [2]
    assert longer.as_expr() == smallq.expand(f"example:{name}", 2, eps=eps).as_expr()
    assert smallq.expand(path, 0, eps=-1, save=path).order == 0
    assert smallq.load_series(path).as_expr() == longer.as_expr()


def test_format_version_1_still_opens():
    series = smallq.load_series(ROOT / "tests" / "release" / "series" / "five-masses.json")
    assert series.order == 2
    assert_close(numbers(series, 3), numbers("example:kite-five-masses", 3))


def test_the_commands_open_and_extend_a_series(cli):
    cli("expand", "example:nonplanar", "--order", 3, "-o", "s.json")
    cli("expand", "s.json", "--order", 12)
    saved, fresh = (
        cli("evaluate", "s.json", "--at", "s=5", "--order", 12),
        cli("evaluate", "example:nonplanar", "--at", "s=5", "--order", 12),
    )
    assert saved.stdout == fresh.stdout
    assert "s=16" in cli("evaluate", "s.json", "--at", "s=1", "--set", "m=2").stdout


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: "", "is damaged"),
        (lambda text: text.replace('"pole":0', '"pole":1'), "is damaged: its checksum"),
        (lambda text: text.replace('"version":4', '"version":7'), "has format version 7"),
        (lambda text: "[1]", "is not a saved series"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(cli, tmp_path, damage, message):
    path = tmp_path / "s.json"
    cli("expand", "example:kite", "--order", 1, "-o", path)
    path.write_text(text := damage(path.read_text()))
    assert f"s.json {message}" in cli("evaluate", path, "--at", "s=1", code=2).stderr
    assert (
        f"s.json {message}"
        in cli("expand", "example:kite", "--order", 2, "-o", path, code=2).stderr
    )
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["example:nonplanar"], "another diagram"),
        (["example:kite", "--set", "m=2"], "another diagram"),
        (["example:kite", "--eps", 1], "ends at eps^0"),
    ],
)
def test_the_series_of_another_job_is_not_overwritten(cli, tmp_path, arguments, message):
    cli("expand", "example:kite", "--order", 1, "-o", "s.json")
    before = (tmp_path / "s.json").read_text()
    assert message in cli("expand", *arguments, "--order", 2, "-o", "s.json", code=2).stderr
    assert (tmp_path / "s.json").read_text() == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "s.json"
    smallq.expand("example:kite", 1, save=path)
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(smallq.InputError, match="No space"):
        smallq.expand("example:kite", 2, save=path)
    assert smallq.load_series(path).order == 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_killed_run_resumes(tmp_path):
    path, orders = tmp_path / "s.json", []
    command = [
        sys.executable,
        "-m",
        "smallq",
        "expand",
        "example:nonplanar",
        "--order",
        "400",
        "-o",
        path,
    ]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while process.poll() is None and not (
            path.exists() and len(json.loads(path.read_text())["series"]["orders"]) > 3
        ):
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    done = smallq.load_series(path).order
    resumed = smallq.expand("example:nonplanar", done + 1, save=path, progress=orders.append)
    assert orders == [done + 1]
    assert resumed.as_expr() == smallq.expand("example:nonplanar", done + 1).as_expr()


def test_extending_a_series_keeps_its_permissions(tmp_path):
    path = tmp_path / "s.json"
    smallq.expand("example:kite", 0, save=path)
    path.chmod(0o640)
    smallq.expand(path, 1, save=path)
    assert (path.stat().st_mode & 0o777, smallq.load_series(path).order) == (0o640, 1)
