"""The figures of docs/performance.md. Name sections to run only those."""

import sys
from collections.abc import Callable

from coefficients import cuts, default, growth, light_masses, methods, paper, three_loops
from derivations import derived_bubbles, high_powers
from evaluation import double_box, equation, kinds_of_lines, secdec
from fmft import four_loops
from limits import limits
from peers import amflow, five_legs, line
from pieces import pieces
from reductions import reductions
from small_jobs import small_jobs
from workloads import amplitude, cores, long_numerators, start_up, tensors

SECTIONS: dict[str, Callable[[], None]] = {
    f.__name__: f
    for f in (
        *(amplitude, long_numerators, start_up, cores, paper, default, equation, cuts, secdec),
        *(three_loops, tensors, methods, growth, pieces, five_legs, limits, kinds_of_lines),
        *(amflow, line, double_box, light_masses, four_loops, small_jobs, reductions),
        *(derived_bubbles, high_powers),
    )
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n{name}", flush=True)
        SECTIONS[name]()
