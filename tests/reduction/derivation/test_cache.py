import json
import os
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing

import pytest
from helpers import cache_entries, replace_entries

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
    return run(folder, 3), folder


def test_a_full_cache_is_read_and_left_alone(filled):
    def times():
        with closing(sqlite3.connect(folder / "smallq-entries" / "cache.db")) as index:
            return index.execute("SELECT key, store_time FROM Cache").fetchall()

    output, folder = filled
    before = times()
    assert run(folder) == output
    assert times() == before


def changed_number(entry):
    data = json.loads(zlib.decompress(entry))
    data["recurrences"][0]["leading"][0][0] = "17"
    return zlib.compress(json.dumps(data).encode())[:-4] + entry[-4:]


@pytest.mark.parametrize(
    "damage", [changed_number, lambda x: x[:200], lambda _: zlib.compress(b"[]")]
)
def test_a_damaged_entry_is_replaced(filled, tmp_path, damage):
    output, folder = filled
    ((name, entry),) = (x for x in cache_entries(folder).items() if x[0].startswith("rules-"))
    replace_entries(tmp_path, {name: damage(entry)})
    assert run(tmp_path) == output
    assert cache_entries(tmp_path)[name] == entry


def test_a_folder_that_cannot_be_written_costs_only_time(filled, tmp_path):
    (tmp_path / "file").write_text("")
    assert run(tmp_path / "file" / "cache") == filled[0]
