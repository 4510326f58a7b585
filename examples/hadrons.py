"""The correction alpha_s/pi to e+ e- -> hadrons, from its real and its virtual part.

Run it as `python -m smallq.examples.hadrons`. A photon with q^2 = 1 decays to massless quarks with
the momenta p and r. Each squared amplitude is divided by that of the lowest order, and by g^2 C_F.
"""

from collections.abc import Sequence

import sympy

import smallq

DIGITS, COLOUR_FACTOR = 40, sympy.Rational(4, 3)

# With a gluon k, and r = q - p - k (Ellis, Ross and Terrano, Nucl. Phys. B178 (1981) 421).
_REAL = "2*((1 - eps)*((p+k)^4 + (q-p)^4) + 2*(q-k)^2 - 2*eps*(p+k)^2*(q-p)^2)"

# The trace of the vertex correction with r = q - p, in which the quarks have a = k + p, b = k - r.
_X, _Y, _Z = "p.(k+p-q)*(k+p).(q-p)", "p.(k+p)*(k+p-q).(q-p)", "p.(q-p)*(k+p).(k+p-q)"
_VIRTUAL = f"(8 + 4*eps)*{_X} - 4*eps*({_Y} + {_Z})"


def cut_integral(
    loops: str, cut: Sequence[str], others: Sequence[str] = (), **keys: object
) -> smallq.Value:
    diagram = smallq.diagram(
        loop_momenta=loops,
        external_momenta="q",
        propagators=[*cut, *others],
        cut=[n + 1 for n in range(len(cut))],
        kinematics={"q^2": 1},
        **keys,
    )
    return smallq.evaluate(diagram, digits=DIGITS)


def parts() -> tuple[smallq.Value, smallq.Value]:
    """Return the real and the virtual correction, in units of alpha_s/pi."""
    pair, vertex = ["p^2", "(q-p)^2"], ["k^2", "(k+p)^2", "(k+p-q)^2"]
    real = cut_integral(
        "p, k", ["p^2", "k^2", "(q-p-k)^2"], ["(p+k)^2", "(q-p)^2"], numerator=_REAL
    )
    before = cut_integral("p, k", pair, vertex, numerator=_VIRTUAL)
    beyond = cut_integral("p, k", pair, vertex, numerator=_VIRTUAL, conjugate="k")
    eps, turn = sympy.Symbol("eps"), 4 * sympy.pi
    # The phase space of the lowest order, and g^2 C_F in the MS-bar scheme over alpha_s/pi.
    lowest = sympy.exp(sympy.EulerGamma * eps) * sympy.gamma(1 - eps) / sympy.gamma(2 - 2 * eps)
    lowest *= turn ** (eps - 1) / 2
    coupling = COLOUR_FACTOR * sympy.pi * turn ** (1 - eps)
    # An uncut loop has d^d k/(i pi^(d/2)), where an amplitude has d^d k/(i (2 pi)^d).
    return real * (coupling / lowest), (before + beyond) * (turn ** (eps - 2) * coupling / lowest)


def main() -> None:
    real, virtual = parts()
    total = real + virtual
    print(f"{'':8}{'real':>16}{'virtual':>16}{'sum':>16}")
    for power in (-2, -1, 0):
        numbers = (float(x.eps[power].value.real) for x in (real, virtual, total))
        print(f"eps^{power:<4}" + "".join(f"{round(x, 10) + 0:16.10f}" for x in numbers))
    print(f"R = R0 (1 + c alpha_s/pi), where c is identified as {smallq.identify(total.eps[0])}")


if __name__ == "__main__":
    main()
