"""Diagrams in one variable s with dots and numerators, drawn at random."""

import random

import smallq

# The momenta of the lines, and the highest order that is tried. One loop has three of four draws.
SHAPES = [
    *[(["k", "k+q"], 32)] * 3,
    *[(["k", "k+p", "k+q"], 32)] * 7,
    *[(["k", "k+p", "k+q", "k+r"], 20)] * 2,
    (["k", "l", "k+l+q"], 20),
    (["k", "k+q", "l", "k-l"], 18),
    (["k", "k+q", "l", "l+q", "k-l"], 14),
    (["k+p", "k+q", "l", "k-l"], 14),
]
MASSES = ["0", "1", "1", "1", "2", "3", "4", "9", "1/10", "30", "100"]
INVARIANTS = ["0", "s", "s", "s/2", "2*s", "3*s", "5*s", "-s", "-2*s", "s/5"]


def drawn(source: random.Random) -> tuple[smallq.Diagram, int, int]:
    """A diagram, its highest power of eps, and the highest order to try."""
    momenta, order = source.choice(SHAPES)
    loops, legs = ([x for x in names if any(x in k for k in momenta)] for names in ("kl", "qpr"))
    masses = [source.choice(MASSES[1:]), *source.choices(MASSES, k=len(momenta) - 1)]
    source.shuffle(masses)
    squares = [*legs, *(f"{a}-{b}" for n, a in enumerate(legs) for b in legs[:n])]
    invariants = ["s", *source.choices(INVARIANTS, k=len(squares) - 1)]
    products = [f"{k}.{v}" for k in loops for v in (*loops, *legs)]
    powers = [1, 1, 1, 2, 2, 3] if len(loops) == 1 else [1, 1, 1, 2]
    diagram = smallq.diagram(
        loop_momenta=loops,
        external_momenta=legs,
        propagators=[f"({k})^2 - {x}" for k, x in zip(momenta, masses, strict=True)],
        powers=source.choices(powers, k=len(momenta)),
        numerator="*".join(source.choices(products, k=source.choice([0, 0, 0, 1, 2]))) or "1",
        kinematics={f"({v})^2": x for v, x in zip(squares, invariants, strict=True)},
    )
    return diagram, source.choice([0, 0, 0, 1]), order
