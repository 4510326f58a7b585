"""One two-loop integral with pySecDec, in the current folder.

The arguments are its keys in JSON, whether it lies on a cut, and the most seconds to integrate. It
stops at six digits.
"""

import json
import subprocess
import sys

import pySecDec as psd  # noqa: N813

if __name__ == "__main__":
    keys, is_on_cut, seconds = map(json.loads, sys.argv[1:])
    keys["propagators"] = [line.replace("^", "**") for line in keys["propagators"]]
    psd.loop_package(
        name="diagram",
        loop_integral=psd.LoopIntegralFromPropagators(**keys),
        requested_orders=[0],
        additional_prefactor="exp(2*EulerGamma*eps)",
        decomposition_method="geometric",
        contour_deformation=is_on_cut,
    )
    subprocess.run(["make", "-j2", "-C", "diagram", "disteval"], check=True, capture_output=True)
    library = psd.integral_interface.DistevalLibrary("diagram/disteval/diagram.json", verbose=False)
    result = library(epsrel=1e-6, timeout=seconds, format="json")
    value, error = result["sums"]["diagram"][(0,)]
    print(json.dumps([value.real, value.imag, abs(error)]))
