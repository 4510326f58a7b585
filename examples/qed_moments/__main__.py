"""Prints the moments. Give a number for more than two."""

import sys

from smallq.examples.qed_moments import N, moments

if __name__ == "__main__":
    for n, moment in enumerate(moments(*map(int, sys.argv[1:2])), start=1):
        print(f"(q^2/m^2)^{n}: {moment.collect(N)}")
