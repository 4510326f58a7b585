import re

from helpers import run_form

import smallq

BUBBLES = ["--stop-at", "bubbles", "--format", "matad"]
SUNSET = 'loop_momenta = "k, l"\npropagators = ["k^2-M^2", "l^2-M^2", "(k-l)^2{}"]\n'


def test_the_notation(cli, tmp_path):
    (tmp_path / "two.toml").write_text(SUNSET.format("") + "powers = [2, 2, 1]")
    output = cli("expand", "two.toml", "--order", 0, *BUBBLES).stdout
    assert "= -rat(1,1)*tad2l([MM0],2,2,1);" in output
    assert (
        "one mass"
        in cli("expand", "example:kite-five-masses", "--order", 0, *BUBBLES, code=2).stderr
    )
    ladder = cli("expand", "example:three-loop-ladder", "--order", 1, *BUBBLES).stdout
    patterns = ", ".join(set(re.findall(r"\[[M0]{6}\]", ladder)))
    declarations = f"Symbols d, {patterns};\nCFunctions rat, tad3l;\nPolyRatFun rat;\n"
    printed = run_form(f"{declarations}{ladder}\nPrint;\n.end", tmp_path)
    assert "tad3l([MM00M0],2,2,1,1,2,0)" in printed


def test_a_massive_line_in_the_numerator_is_multiplied_out(cli, tmp_path):
    (tmp_path / "cube.toml").write_text(SUNSET.format("-M^2") + 'numerator = "(k.l)^3"')
    output = cli("expand", "cube.toml", "--order", 0, *BUBBLES).stdout
    bubbles = re.findall(r"tad2l\(\[(\w+)\],([-\d,]+)\)", output)
    assert any("-" in indices for _, indices in bubbles)
    for pattern, indices in bubbles:
        assert all(int(n) > 0 for x, n in zip(pattern, indices.split(","), strict=True) if x == "M")
    # MATAD-ng gives this double pole at M = 1.
    assert double_pole(output) == 31 / 16


def double_pole(output):
    """Of bubbles with M = 1 and d = 4: 3/2 with three lines, else the moments of two tadpoles."""
    total = 0
    for sign, above, below, pattern, indices in re.findall(
        r"(-?) ?(?:\[M_\]\^\d+\*)?rat\(([^,]*),([^)]*)\)\*tad2l\(\[(\w+)\],([-\d,]+)\)", output
    ):
        # Each tadpole has the pole -1/eps, with p^2 = -1. The mean of (p1 - p2)^4 is 2 + 2 + 1.
        lowest = min(map(int, indices.split(",")))
        pole = -3 / 2 if pattern == "MMM" else {0: 1, -1: -2, -2: 5}[lowest]
        total += float(smallq.reduce(f"{sign}({above})/({below})", "k", dimension=4)) * pole
    return total


def test_each_file_and_each_number_of_loops_has_a_name_of_its_own(cli):
    files = ["example:kite", "example:nonplanar", "example:three-loop-ladder"]
    output = cli("expand", *files, "--order", 0, *BUBBLES).stdout
    assert re.findall(r"Local (\w+)", output) == ["result1", "result2", "result3"]
    assert re.findall(r"For matad\((\d)\)", output) == ["2", "2", "3"]


def test_a_momentum_is_not_mistaken_for_one_of_matads(cli, tmp_path):
    (tmp_path / "p.toml").write_text(
        'loop_momenta = "k"\nexternal_momenta = "p1"\npropagators = ["k^2-1", "(k+p1)^2-1"]'
    )
    assert "[p1_].[p1_]" in cli("expand", "p.toml", "--order", 1, *BUBBLES).stdout
