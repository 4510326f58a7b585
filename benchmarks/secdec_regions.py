"""The kite with a massless rung at q^2 = -1, by pySecDec's expansion by regions.

It takes the orders up to the first argument in the squared mass, and sums them at the second.
"""

import json
import subprocess
import sys

import pySecDec as psd  # noqa: N813

if __name__ == "__main__":
    order, mass, seconds = sys.argv[1:]
    integral = psd.LoopIntegralFromPropagators(
        loop_momenta=["k", "l"],
        external_momenta=["q"],
        propagators=["k**2 - y", "(k+q)**2 - y", "l**2 - y", "(l+q)**2 - y", "(k-l)**2"],
        replacement_rules=[("q*q", -1)],
    )
    regions = psd.loop_regions("kite", integral, "y", expansion_by_regions_order=int(order))
    psd.sum_package(
        "kite", regions, regulators=["eps"], requested_orders=[0], real_parameters=["y"]
    )
    subprocess.run(["make", "-j2", "-C", "kite", "disteval"], check=True, capture_output=True)
    library = psd.integral_interface.DistevalLibrary("kite/disteval/kite.json", verbose=False)
    result = library(
        parameters={"y": float(mass)}, epsrel=1e-6, timeout=float(seconds), format="json"
    )
    (total,) = result["sums"].values()
    value, error = total[(0,)]
    print(json.dumps([value.real, abs(error)]))
