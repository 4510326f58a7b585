"""A shipped vertex or box at one s with pySecDec, in the current folder.

It integrates until it has six digits, or for so many seconds.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pySecDec as psd  # noqa: N813

# By the legs. A box has t = -1.
PRODUCTS = {
    ("q1", "q2"): [("q1*q2", "-s/2")],
    ("p1", "p2", "p3"): [("p1*p2", "s/2"), ("p2*p3", "-1/2"), ("p1*p3", "(1-s)/2")],
}

if __name__ == "__main__":
    example, s, seconds = sys.argv[1:]
    file = Path(__file__).parent.parent / "examples" / "diagrams" / f"{example}.toml"
    diagram = tomllib.loads(file.read_text())
    lines, legs = diagram["propagators"], diagram["external_momenta"]
    integral = psd.LoopIntegralFromPropagators(
        loop_momenta=["k1", "k2"],
        external_momenta=legs,
        propagators=[line.replace("m^2", "1").replace("^", "**") for line in lines],
        replacement_rules=[*((f"{p}*{p}", 0) for p in legs), *PRODUCTS[tuple(legs)]],
    )
    psd.loop_package(
        name="diagram",
        loop_integral=integral,
        real_parameters=["s"],
        requested_orders=[0],
        additional_prefactor="exp(2*EulerGamma*eps)",
        decomposition_method="geometric",
        contour_deformation=float(s) > 0,
    )
    subprocess.run(["make", "-j2", "-C", "diagram", "disteval"], check=True, capture_output=True)
    library = psd.integral_interface.DistevalLibrary("diagram/disteval/diagram.json", verbose=False)
    result = library(parameters={"s": float(s)}, epsrel=1e-6, timeout=float(seconds), format="json")
    value, error = result["sums"]["diagram"][(0,)]
    print(json.dumps([value.real, value.imag, abs(error)]))
