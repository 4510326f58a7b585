"""The sections on exact coefficients."""

import os
from functools import cache
from pathlib import Path

import form
import matad
from rows import faster, row, within
from timing import empty_cache, expand, smallq

from smallq.examples.table1 import RATIOS

form_run = cache(form.checked_run)


def paper() -> None:
    for example, order in [("higgs-photons", 28), ("higgs-photons", 40), ("nonplanar", 18)]:
        row(f"FORM, {example} to order {order}", peer := form_run(example, order))
        faster("  smallq, recurrence", expand(example, order, "--method", "recurrence"), peer, 30)
    within(
        "nonplanar to order 40, recurrence", expand("nonplanar", 40, "--method", "recurrence"), 60
    )


def default() -> None:
    row("FORM, nonplanar to order 18", peer := form_run("nonplanar", 18))
    points = [word for ratio in RATIOS for word in ("--at", f"s={ratio}*m^2")]
    faster(
        "  Table 1",
        smallq("evaluate", "example:nonplanar", "--set", "m=150", "--pade", "9/9", *points),
        peer,
        50,
    )
    faster(
        "  nonplanar, 101 coefficients to 40 digits",
        expand("nonplanar", 100, "--digits", 40),
        peer,
        5,
    )
    faster("  five-mass kite, 41 coefficients", expand("kite-five-masses", 40), peer, 3)
    faster("  six-mass nonplanar, 25 coefficients", expand("nonplanar-six-masses", 24), peer, 3)


def cuts() -> None:
    for example in ("kite-massless-cut", "gg-higgs"):
        row(f"{example}, 20 orders", expand(example, 20))
        row("  10 orders by the rules alone", expand(example, 10, "--method", "recurrence"))


def light_masses() -> None:
    with empty_cache():
        run = expand("three-loop-light", 100, once=True)
    within("three-loop-light, 100 orders, empty cache", run, 60, 1024)
    row("  5 orders by the rules alone", expand("three-loop-light", 5, "--method", "recurrence"))
    row("moment-heavy-lepton, 40 orders", expand("moment-heavy-lepton", 40))


def three_loops() -> None:
    with empty_cache() as cache_folder:
        for name, order in [("ladder", 7), ("nonplanar", 6)]:
            job = f"three-loop-{name}", order, "--method", "recurrence", "--set", "m=1"
            row(f"{job[0]} to order {order}, empty cache", expand(*job, once=True))
            ours = expand(*job)
            if matad.FOLDER_VARIABLE in os.environ:
                row("  MATAD-ng", peer := matad.checked_run(name, order, ours))
                faster("  smallq, recurrence", ours, peer, 5)
            else:
                row(
                    f"  with the rules in the cache; set {matad.FOLDER_VARIABLE} for the ratio",
                    ours,
                )
        within(
            "three-loop-ladder to order 12",
            expand("three-loop-ladder", 12, "--set", "m=1", "--method", "recurrence"),
            600,
            4096,
        )
        row(
            "  to order 6, --stop-at bubbles",
            expand("three-loop-ladder", 6, "--stop-at", "bubbles"),
        )
        rules = Path(cache_folder, "four.py")
        row(
            "derive, four loops and seven lines",
            smallq("derive", "example:four-loop-bubble", "-o", rules, once=True),
        )
        row("  verify those rules", smallq("verify", rules))


def methods() -> None:
    jobs = [
        ("higgs-photons", 20, "differentiation"),
        *(("kite-five-masses", n, "bubbles-first") for n in (1, 3, 5)),
    ]
    for example, order, method in jobs:
        ours, other = (expand(example, order, "--method", name) for name in ("recurrence", method))
        row(
            f"{example} to order {order}, {method}",
            other,
            f"{other.seconds / ours.seconds:.1f}x",
            "of recurrence",
        )
    for order in (3, 5):
        ours, other = (
            expand("kite-five-masses", order, "--exact-in-d", "--method", m)
            for m in ("recurrence", "bubbles-first")
        )
        row(
            f"  the same exact in d, order {order}",
            other,
            f"{other.seconds / ours.seconds:.1f}x",
            "of recurrence",
        )


def growth() -> None:
    for example, method, order in [
        *(("nonplanar", "shift", n) for n in (25, 50, 100)),
        *(("nonplanar", "recurrence", n) for n in (10, 28)),
        *(("kite-five-masses", "recurrence", n) for n in (20, 30, 40)),
        *(("nonplanar", "equation", n) for n in (100, 300)),
    ]:
        row(f"{example} to order {order}, {method}", expand(example, order, "--method", method))
