"""The non-planar vertex at s = 5 and m = 1 with pySecDec, to six digits, in the current folder."""

import json
import subprocess

import pySecDec as psd  # noqa: N813

if __name__ == "__main__":
    integral = psd.LoopIntegralFromPropagators(
        loop_momenta=["k1", "k2"],
        external_momenta=["q1", "q2"],
        propagators=[
            f"({p})**2 - 1" for p in ("k1+q1", "k1+q2", "k2+q1", "k2", "k1-k2", "k1-k2+q2")
        ],
        replacement_rules=[("q1*q1", 0), ("q2*q2", 0), ("q1*q2", "-s/2")],
    )
    psd.loop_package(
        name="vertex",
        loop_integral=integral,
        real_parameters=["s"],
        requested_orders=[0],
        decomposition_method="geometric",
    )
    subprocess.run(["make", "-j2", "-C", "vertex", "disteval"], check=True, capture_output=True)
    library = psd.integral_interface.DistevalLibrary("vertex/disteval/vertex.json", verbose=False)
    result = library(parameters={"s": 5.0}, epsrel=1e-6, format="json")
    value, _ = result["sums"]["vertex"][(0,)]
    print(json.dumps([value.real, value.imag]))
