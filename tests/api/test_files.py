"""No command and no method replaces a file that holds a user's work."""

import ast
import os
import xml.etree.ElementTree as ET

import pytest
from helpers import ROOT
from matplotlib.image import imread

import smallq

BUBBLE = 'loop_momenta = "k"\npropagators = ["k^2 - 1", "(k+q)^2 - 1"]\nkinematics = "q^2 = s"'
VACUUM = 'loop_momenta = "k, l"\npropagators = ["k^2 - 1", "l^2 - 1", "(k-l)^2"]'
PLOT = ("plot", "bubble.toml", "--range", "s=0:1", "--points", 3, "--no-convergence")
WRITERS = {
    "series.json": ("expand", "bubble.toml", "--order", 1, "-o"),
    "reduction.json": ("ibp", "bubble.toml", "-i", "2,1", "-o"),
    "rules.py": ("derive", "vacuum.toml", "-o"),
    "plot.png": (*PLOT, "-o"),
    "plot.pdf": (*PLOT, "-o"),
    "graph.svg": ("info", "bubble.toml", "--no-equation", "--draw"),
}


@pytest.fixture(autouse=True)
def diagrams(tmp_path):
    (tmp_path / "bubble.toml").write_text(BUBBLE)
    (tmp_path / "vacuum.toml").write_text(VACUUM)


@pytest.mark.parametrize("name", WRITERS)
def test_only_an_untouched_result_is_replaced(name, cli, tmp_path):
    path = tmp_path / name
    for _ in range(2):
        cli(*WRITERS[name], name)
    written = path.read_bytes()
    for content in (b"my notes", b'{"format": 1}', written.replace(b"1", b"2", 9), written + b"#"):
        path.write_bytes(content)
        assert name in cli(*WRITERS[name], name, code=2).stderr
        assert path.read_bytes() == content


def test_a_result_of_another_kind_or_the_input_is_not_replaced(cli, tmp_path):
    for name in ("series.json", "reduction.json", "rules.py"):
        cli(*WRITERS[name], name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "link").symlink_to("bubble.toml")
    for name in ("bubble.toml", "link", "series.json", "rules.py"):
        assert "left as it is" in cli(*WRITERS["reduction.json"], name, code=2).stderr
    assert "is the input" in cli("derive", "vacuum.toml", "-o", "./vacuum.toml", code=2).stderr
    assert "is the input" in cli("ibp", "reduction.json", "-o", "reduction.json", code=2).stderr
    for result in (smallq.expand("bubble.toml", 0), smallq.derive("vacuum.toml")):
        for name in ("bubble.toml", "reduction.json"):
            with pytest.raises(smallq.InputError, match="left as it is"):
                result.save(name)
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_protected_or_special_file_stays_and_an_empty_one_is_filled(tmp_path):
    series, path = smallq.expand(tmp_path / "bubble.toml", 0), tmp_path / "series.json"
    path.touch()
    series.save(path)
    path.chmod(0o444)
    os.mkfifo(pipe := tmp_path / "pipe")
    for target, message in [(path, "write-protected"), (pipe, "not a plain file")]:
        with pytest.raises(smallq.InputError, match=message):
            series.save(target)
    assert pipe.is_fifo()
    assert smallq.load_series(path).order == 0


def test_a_picture_without_a_name_takes_a_free_one(cli, tmp_path):
    (tmp_path / "bubble.png").write_bytes(b"a photograph")
    assert [cli(*PLOT).stderr for _ in range(2)] == [f"wrote bubble-{n}.png\n" for n in (2, 3)]
    assert (tmp_path / "bubble.png").read_bytes() == b"a photograph"


def test_a_sealed_file_is_still_one_of_its_format(cli):
    for name in ("plot.png", "graph.svg", "rules.py"):
        cli(*WRITERS[name], name)
    assert imread("plot.png").shape == (600, 840, 4)
    assert ET.parse("graph.svg").getroot().tag.endswith("svg")
    assert smallq.verify("rules.py", cases=1)


def test_one_place_writes_files():
    """But for the new temporary file that takes what would flood a terminal."""

    def writes(node):
        match node:
            case ast.Call(ast.Attribute(attr="write_text" | "write_bytes")):
                return True
            case ast.Call(ast.Attribute(attr="savefig"), [target, *_]):
                return "BytesIO" not in ast.unparse(target)
            case ast.Call(ast.Attribute(attr="open") | ast.Name(id="open"), arguments):
                return any(getattr(x, "value", "") in ("w", "wb", "a", "ab") for x in arguments)
        return False

    writers = {
        path.relative_to(ROOT).as_posix()
        for folder in ROOT.glob("*/__init__.py")
        for path in folder.parent.rglob("*.py")
        if any(map(writes, ast.walk(ast.parse(path.read_text(encoding="utf-8")))))
    }
    assert writers == {"runtime/files.py"}
