import json
import os
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "smallq", "derive", "example:kite", "--show"]


def run(folder, count=1):
    environment = {**os.environ, "SMALLQ_CACHE": str(folder)}
    runs = [
        subprocess.Popen(COMMAND, env=environment, stdout=subprocess.PIPE) for _ in range(count)
    ]
    (output,) = {process.communicate()[0] for process in runs}
    assert not any(process.returncode for process in runs)
    return output


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Three processes write it at once."""
    folder = tmp_path_factory.mktemp("filled")
    output, (path,) = run(folder, 3), folder.glob("rules-*")
    return output, path


def test_a_full_cache_is_read_and_left_alone(filled):
    output, path = filled
    before = path.stat().st_mtime_ns
    assert run(path.parent) == output
    assert path.stat().st_mtime_ns == before


def changed_number(text):
    data = json.loads(text)
    data["content"]["recurrences"][0]["leading"][0][0] = "17"
    return text[: text.index('"content": ') + 11] + json.dumps(data["content"]) + "}"


@pytest.mark.parametrize("damage", [changed_number, lambda text: text[:200], lambda _: "[]"])
def test_a_damaged_file_is_replaced(filled, tmp_path, damage):
    output, path = filled
    (tmp_path / path.name).write_text(damage(path.read_text()))
    assert run(tmp_path) == output
    assert (tmp_path / path.name).read_text() == path.read_text()


def test_a_folder_that_cannot_be_written_costs_only_time(filled, tmp_path):
    (tmp_path / "file").write_text("")
    assert run(tmp_path / "file" / "cache") == filled[0]
