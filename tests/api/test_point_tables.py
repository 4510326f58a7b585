"""Points from a CSV table."""

import json

import pytest

BUBBLE = """loop_momenta = "k"
propagators = ["k^2 - x", "(k+q)^2 - x"]
kinematics = "q^2 = s"
"""


def values(cli, *points):
    at = [word for point in points for word in ("--at", point)]
    done = cli("evaluate", "bubble.toml", *at, "--digits", 5, "--format", "json")
    return [(x["at"], x["eps"]["0"]["re"][:7]) for x in json.loads(done.stdout)["results"]]


@pytest.fixture(autouse=True)
def _bubble(tmp_path):
    (tmp_path / "bubble.toml").write_text(BUBBLE)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("s,x\n-1.5,2\n1,0.5\n", "utf-8"),
        ('sep=;\r\n"s";"x";\r\n\u22121,5;2;\r\n;;\r\n1;0,5;\r\n', "utf-8-sig"),
        ("# two points\n\ns\tx\n-1.5\t2\n1\t0.5", "utf-16"),
        ('s, x\r"-1,5", 2\r1, "0,5"', "utf-8"),
    ],
)
def test_a_table_gives_what_its_points_give(text, encoding, cli, tmp_path):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    assert values(cli, "@points.csv") == values(cli, "s=-1.5,x=2", "s=1,x=0.5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,x\n", "one for each point"),
        ("1,2\n3,4\n", "must name each variable once"),
        ("s,x\n1,2\n1,5,2\n", "line 3 must have a value for each of s, x"),
        ("s,x\n,2\n", "line 2 must have a value"),
        ('s,x\n"1,500",2\n', "may mark thousands"),
        ("s;x\n1.500;0,5\n", "may mark thousands"),
        ('s,x\n"1,2\n', "line 2: unexpected end"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(text, message, cli, tmp_path):
    (tmp_path / "points.csv").write_text(text)
    assert message in cli("evaluate", "bubble.toml", "--at", "@points.csv", code=2).output
