"""The section on four loops, beside FMFT."""

import os
import re
import tempfile
from fractions import Fraction
from pathlib import Path

import form
import sympy
from rows import faster, row, within
from timing import Timed, empty_cache, expand, smallq

import smallq as library

FOLDER_VARIABLE = "FMFT"
"""The folder that holds fmft.hh, from the repository apik/fmft."""

_D = Fraction(40, 7)
_LINES = ["k1", "k2", "k3", "k4", "k1-k4", "k2-k4", "k3-k4", "k1-k2", "k1-k3", "k1-k2-k3"]
_BUBBLES = {
    "seven lines with dots": [2, 1, 1, 2, 1, 1, 0, 1, 0, 0],
    "eight lines with dots": [2, 1, 2, 1, 1, 1, 1, 1, 0, 0],
    "nine lines, not planar": [0, 1, 1, 1, 1, 1, 1, 1, 1, 1],
    "nine lines with dots": [2, 1, 1, 1, 2, 1, 1, 1, 1, 0],
}


def bubble_file(folder: str, name: str) -> Path:
    lines, file = [f"({k})^2 - 1" for k in _LINES], Path(folder, "bubble.toml")
    file.write_text(
        f"loop_momenta = {_LINES[:4]}\npropagators = {lines}\npowers = {_BUBBLES[name]}"
    )
    return file


def four_loops() -> None:
    with empty_cache():
        for order in (2, 3):
            job = "four-loop-wheel", order, "--digits", 20
            row(f"four-loop-wheel to order {order}, not yet in the cache", expand(*job, once=True))
            row("  with a filled cache", expand(*job))
    for order in (2, 3):
        with empty_cache():
            ours = expand("four-loop-wheel", order, "--exact-in-d", once=True)
            name = f"four-loop-wheel to order {order}, exact in d, empty cache"
            if FOLDER_VARIABLE in os.environ:
                row("FMFT", peer := _checked_run(order))
                faster(name, ours, peer, 10 if order > 2 else 2)
            else:
                row(f"{name}; set {FOLDER_VARIABLE} for the ratio", ours)
    for name in _BUBBLES:
        with empty_cache() as folder:
            run = smallq("evaluate", bubble_file(folder, name), "--digits", 20, once=True)
            within(f"{name}, 20 digits", run, 300, 4096)
    with empty_cache():
        run = smallq("evaluate", "example:five-loop-banana", "--digits", 30, once=True)
        row("five-loop-banana, 30 digits", run)


def _checked_run(order: int) -> Timed:
    """The weights of the two masters with eight lines must agree, at a number for d.

    FMFT's second master has its dot on a spoke, and smallq's on the rim. By the dimension of the
    wheel W, these two add up to (d - 4) W/2.
    """
    with tempfile.TemporaryDirectory() as folder:
        fmft = Path(os.environ[FOLDER_VARIABLE]).absolute()
        run = form.run("expand4.frm", Path(folder), library=fmft, ORDER=order, once=True)
    series = library.expand("example:four-loop-wheel", order, eps=None)
    for power in range(order + 1):
        plain, dotted = (_weight(run.output, name, power) for name in ("PR11", "PR11d"))
        weights = series.coefficient(power).subs("d", sympy.Rational(_D)).as_coefficients_dict()
        ours = {Fraction(str(x)) for master, x in weights.items() if len(master.args) == 8}
        if ours != {plain + dotted * (_D - 4) / 2, -dotted} - {0}:
            raise SystemExit(f"FMFT and smallq differ at order {power}")
    return run


def _weight(result: str, master: str, power: int) -> Fraction:
    monomial = {0: "", 1: r"\*ss"}.get(power, rf"\*ss\^{power}")
    found = re.search(rf"{master}{monomial}\*rat\((.*?),(.*?)\)", re.sub(r"[\s\\]", "", result))
    if not found:
        return Fraction(0)
    above, below = (
        sum(Fraction(str(c)) * _D**n for (n,), c in form.form_terms(x, ["d"]).items())
        for x in found.groups()
    )
    return above / below
