"""The sections on the size of a job: amplitudes, numerators, start-up and batches."""

import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import form
import numerators
from rows import faster, row, within
from timing import SMALLQ, empty_cache, expand, in_turns, smallq, timed

_ROUNDS = 8


def amplitude() -> None:
    row("FORM, the amplitude of H -> gamma gamma to order 20", peer := form.checked_amplitude(20))
    faster("  smallq", expand("higgs-two-loops", 20), peer, 10)
    with empty_cache():
        faster("  smallq, empty cache", expand("higgs-two-loops", 20, once=True), peer, 10)
    by_rules = expand("higgs-two-loops", 20, "--method", "recurrence")
    row("  smallq, recurrence", by_rules, f"{peer.seconds / by_rules.seconds:.1f}x")


def long_numerators() -> None:
    with tempfile.TemporaryDirectory() as folder:
        numerators.write(file := Path(folder, "numerator.txt"), 100_000)
        job = "reduce", f"@{file}", "--loop", "k,l"
        row("reduce, 100,000 terms", short := smallq(*job))
        peer = numerators.by_form(file, short)
        row("  FORM", peer, f"{short.seconds / peer.seconds:.1f}x", "as fast as smallq")
        (diagram := Path(folder, "ladder.toml")).write_text(
            'loop_momenta = "k, l"\nnumerator_file = "numerator.txt"\nvalues = { m = 1 }\n'
            'kinematics = ["p^2 = 0", "q^2 = 0", "(p-q)^2 = s"]\npropagators = ["(k-l)^2", '
            '"(k+p)^2 - m^2", "(k+q)^2 - m^2", "(l+p)^2 - m^2", "(l+q)^2 - m^2", "l^2 - m^2"]'
        )
        row("  expand to order 4, on a planar vertex", smallq("expand", diagram, "--order", 4))
        (longer := Path(folder, "longer", file.name)).parent.mkdir()
        numerators.write(longer, 1_000_000)
        jobs = [
            partial(smallq, "reduce", f"@{x}", "--loop", "k,l", once=True) for x in (file, longer)
        ]
        short, long = in_turns(jobs, _ROUNDS)
        row("reduce, 100,000 terms, mean", short)
        growth = long.seconds / short.seconds
        is_met = growth < 12 and long.megabytes < 4096
        row("  1,000,000 terms, mean", long, f"{growth:.1f}x", "linear, 4 GB", is_met)
        peer = numerators.by_form(longer, None)
        row("  FORM", peer, f"{long.seconds / peer.seconds:.1f}x", "as fast as smallq")


def tensors() -> None:
    for loops, legs, rank, seconds in [
        (2, 2, 40, 2),
        (3, 2, 24, 10),
        (3, 3, 16, 30),
        (4, 4, 12, 60),
    ]:
        # Taken by diagonals, the larger exponents fall evenly on all loops and legs.
        cells = [(i, (i + shift) % legs) for shift, i in product(range(legs), range(loops))]
        factors = [
            f"k{i}.q{a}^{rank // len(cells) + (n < rank % len(cells))}"
            for n, (i, a) in enumerate(cells)
        ]
        run = smallq("reduce", "*".join(factors), "--loop", ",".join(f"k{i}" for i in range(loops)))
        within(f"{loops} loops, {legs} legs, rank {rank}", run, seconds)
    within("smallq verify", smallq("verify"), 60)


def start_up() -> None:
    row("import sympy", peer := timed(sys.executable, "-c", "import sympy"))
    for job in [
        "reduce k.q^4 --loop k",
        "expand example:kite --order 2",
        "expand example:gg-higgs --order 1",
        "evaluate example:nonplanar --at s=1",
    ]:
        with empty_cache():
            first = smallq(*job.split(), once=True)
            faster(f"  {job}", smallq(*job.split()), peer, 1)
        row("    its first run", first)
    within("smallq --help", smallq("--help"), 0.3)


def cores() -> None:
    spin = Path(__file__).with_name("spin.py")
    with tempfile.TemporaryDirectory() as folder:
        text = smallq("examples", "nonplanar", once=True).output
        files = [Path(folder, f"{mass}.toml") for mass in range(1, 17)]
        for mass, file in enumerate(files, 1):
            file.write_text(text.replace("m = 1", f"m = {mass}"))
        options = "--order", 40, "--method", "shift", "--jobs"
        jobs = {
            "a plain loop": (sys.executable, spin),
            "16 diagrams with different masses": (*SMALLQ, "expand", *files, *options),
            "16 times one diagram, sharing its bubbles": (
                *SMALLQ,
                "expand",
                *files[:1] * 16,
                *options,
            ),
        }
        turns = {
            (name, n): partial(timed, *job, n, cores=n, once=True)
            for name, job in jobs.items()
            for n in (1, 2)
        }
        mean = dict(zip(turns, in_turns([*turns.values()], _ROUNDS), strict=True))
    gains = {name: mean[name, 1].seconds / mean[name, 2].seconds for name in jobs}
    for name, gain in gains.items():
        if mean[name, 1].output != mean[name, 2].output:
            raise SystemExit("two processes give another result than one")
        share = gain / gains["a plain loop"]
        row(f"{name}, one core", mean[name, 1])
        row("  two cores", mean[name, 2], f"{gain:.2f}x", f"{share:.2f} of the loop", share >= 0.9)
