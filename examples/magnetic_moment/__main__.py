"""Prints the series, and its sum for the tau in the muon's moment. Give a number for its order."""

import sys

import mpmath

from smallq.examples.magnetic_moment import MUON_OVER_TAU, heavy_lepton

if __name__ == "__main__":
    series = heavy_lepton(*map(int, sys.argv[1:2]))
    for power in range(2, series.order + 1, 2):
        print(f"m^{power}: {series.coefficient(power)} + {series.coefficient(power, log=1)} log(m)")
    value = series.evaluate(MUON_OVER_TAU)
    shown = mpmath.nstr(value.value.real, 8), mpmath.nstr(value.error, 1)
    print("the tau in the muon's moment: {} +- {}".format(*shown))
