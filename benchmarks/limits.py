"""The section on series in a limit. Each job starts with an empty cache."""

import json
import sys
from math import log
from pathlib import Path

from rows import faster, row, within
from timing import Timed, empty_cache, smallq, timed

_PHOTON = "example:kite-large-momentum"
# The example, the limit and the order.
_JOBS = [
    ("example:kite", "s=4", 4),
    ("example:kite", "s=inf", 4),
    ("example:nonplanar", "s=inf", 1),
    ("example:nonplanar", "s=9", 1),
]
_ORDERS, _SECDEC_ORDER, _SECDEC_MASS, _SECDEC_SECONDS = (25, 100, 400, 1600), 1, "0.01", 120


def _cold(*arguments: object) -> Timed:
    with empty_cache():
        return smallq(*arguments, "--format", "json", once=True)


def limits() -> None:
    for example, around, order in _JOBS:
        run = _cold("expand", example, "--around", around, "--order", order, "--digits", 20)
        within(f"{example} around {around}, order {order}", run, 20)
    job = "example:three-loop-ladder", "--set", "m=1", "--around", "s=inf", "--order", 4
    row("example:three-loop-ladder around s=inf, order 4", _cold("expand", *job))
    runs = {n: _cold("expand", _PHOTON, "--order", n, "--digits", 30) for n in _ORDERS}
    for order, run in runs.items():
        if order == 100:
            within(f"{_PHOTON}, order {order}", run, 30, 1024)
        else:
            row(f"{_PHOTON}, order {order}", run)
    *_, low, high = _ORDERS
    print(f"the time grows like n^{log(runs[high].seconds / runs[low].seconds, high / low):.1f}")
    beside_secdec()


def beside_secdec() -> None:
    """Both give the sum of the same orders. pySecDec has no coefficients by themselves."""
    program = Path(__file__).with_name("secdec_regions.py")
    peer = timed(
        sys.executable, program, _SECDEC_ORDER, _SECDEC_MASS, _SECDEC_SECONDS, cores=2, once=True
    )
    theirs, error = json.loads(peer.output.splitlines()[-1])
    row("pySecDec on two cores, by regions", peer, f"{error / abs(theirs):.0e}", "relative error")
    run = _cold("expand", _PHOTON, "--order", _SECDEC_ORDER)
    y = float(_SECDEC_MASS)
    ours = sum(
        float(x["eps"]["0"]["value"]) * y ** x["powers"]["y"] * log(y) ** x["logs"].get("log(y)", 0)
        for x in json.loads(run.output)["coefficients"]
    )
    if abs(ours - theirs) > 10 * error + 1e-8 * abs(theirs):
        raise SystemExit("pySecDec and smallq differ")
    faster("  smallq, with 15 digits of each coefficient", run, peer, 2)
