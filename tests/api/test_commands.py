import os
import pty
import subprocess
import sys
import termios

import pytest

from smallq.reading.rule_files import installed

RULE = """from smallq.rewrite import Rule, RuleSet, d, dot, legs, loops, symbols
(k,), (q,), (j,) = loops("k"), legs("q"), symbols("j")
mine = RuleSet("mine", [
    Rule("two-at-a-time", (d + j - 2) * dot(k, q) ** j,
         (j - 1) * dot(k, k) * dot(q, q) * dot(k, q) ** (j - 2), when=j > 0),
])
"""


def test_help_imports_nothing_heavy(tmp_path):
    script = (
        "import sys, smallq.cli.main; print({'sympy', 'flint', 'numpy', 'lark'} & set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
        ).stdout
        == "set()\n"
    )


def test_input_is_read_without_sympy(tmp_path):
    script = "import sys, smallq.reading.tensors; print('sympy' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
        == "False\n"
    )


def test_a_rule_file_is_listed_shown_and_run(cli, tmp_path):
    (tmp_path / "rules.py").write_text(RULE)
    assert "mine " in cli("rules", "--rules", "rules.py").stdout
    assert "(d + j - 2) * k.q^j" in cli("rules", "two-at-a-time", "--rules", "rules.py").stdout
    assert (
        r"(k \cdot q)^{j - 2}"
        in cli("rules", "mine", "--rules", "rules.py", "--format", "latex").stdout
    )
    assert (
        "two-at-a-time: k.q^2 -> 1"
        in cli("reduce", "k.q^2", "--loop", "k", "--rules", "rules.py", "--trace").stderr
    )
    assert cli("rules", "wick-2x4").stdout.count("Wick's theorem") == 8
    assert "did you mean 'general'" in cli("rules", "genral", code=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(j - 1)", "(i - 1)", "line 5, in rule 'two-at-a-time': NameError"),
        ("when=j > 0", "when=j > 0 and j < 9", "in rule 'two-at-a-time': TypeError"),
        ("mine =", "mine ==", "NameError"),
        ("])", "]", "SyntaxError"),
        ("mine = RuleSet", "RuleSet", "defines no Rule"),
    ],
)
def test_a_broken_rule_file(cli, tmp_path, old, new, message):
    (tmp_path / "rules.py").write_text(RULE.replace(old, new))
    assert message in cli("verify", "rules.py", code=2).stderr


def test_an_entry_point_adds_rules(cli, tmp_path, monkeypatch):
    (tmp_path / "plugin_rules.py").write_text(RULE)
    (info := tmp_path / "plugin-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[smallq.rules]\nmine = plugin_rules:mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    installed.cache_clear()
    try:
        assert "two-at-a-time" in cli("reduce", "k.q^2", "--loop", "k", "--trace").stderr
    finally:
        installed.cache_clear()


def test_a_progress_bar_appears_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "smallq", "expand", "example:nonplanar", "--order", "400"]
    command += ["--method", "recurrence"]  # The equation could be done before any progress shows.
    with subprocess.Popen(command, stderr=theirs, cwd=tmp_path) as process:
        os.close(theirs)
        shown = b""
        while b"left" not in shown:
            shown += os.read(ours, 1000)
        process.kill()
    os.close(ours)
    assert b"/401" in shown


def test_the_qed_example(tmp_path, capsys):
    from smallq.examples.qed.__main__ import main

    main(str(tmp_path / "qed.png"))
    lines = capsys.readouterr().out.splitlines()
    # The published coefficients of the two-loop vacuum polarisation.
    assert [line.split()[-1] for line in lines[:3]] == ["41/162", "449/10800", "62479/7938000"]
    assert float(lines[3].split()[-1]) < 1e-4
    assert (tmp_path / "qed.png").exists()
