"""The two-loop vacuum polarisation at small momentum, at threshold and at large momentum.

Run it as `python -m smallq.examples.qed.limits`. The unit is (alpha/pi)^2, and the mass is 1.
"""

import sys
from pathlib import Path

import sympy

import smallq
from smallq.runtime.files import free_name

DIAGRAM = Path(__file__).with_name("vacuum-polarisation.toml")
ORDER, DIGITS, ORDERS_SHOWN = 10, 60, 2


def renormalised() -> list[smallq.Series]:
    """Return the polarisation around s = 0, 4 and infinity, with the charge at s = 0."""
    s, eps = sympy.symbols("s eps")
    # The diagram is s times the polarisation.
    bare = [smallq.expand(DIAGRAM, ORDER, around=x, digits=DIGITS) / s for x in (0, 4, "inf")]
    at_zero = bare[0].coefficient(0, eps=-1) / eps + bare[0].coefficient(0)
    return [series - at_zero for series in bare]


def first_terms(series: smallq.Series) -> list[tuple[str, sympy.Expr | None]]:
    """List the first terms in the parameter y of a limit, each with its identified coefficient."""
    powers = [x["s"] for x in series.monomials() if x["s"] <= ORDERS_SHOWN]
    terms = ((n, logs, series.estimate(n, log=logs)) for n in powers for logs in range(3))
    return [(f"y^({n}) log(y)^{logs}", smallq.identify(x)) for n, logs, x in terms if x.value]


def main(picture: str = "") -> None:
    small, *others = limits = renormalised()
    print("around s = 0, exactly:")
    for n in range(1, ORDERS_SHOWN + 1):
        print(f"  s^{n}: {small.coefficient(n)}")
    for series in others:
        print(f"in y = {series.parameter}, for |y| < {series.radius:g}, identified:")
        for term, formula in first_terms(series):
            print(f"  {term}: {formula}")
    try:
        smallq.plot(limits, (-10, 20), save=(picture := picture or free_name("limits", ".png")))
    except (ImportError, smallq.UnsupportedError):
        print("install Matplotlib to get the plot")
    else:
        print(f"wrote {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
