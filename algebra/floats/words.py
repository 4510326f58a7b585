"""How long complex floats, and programs of sums of them, lie in arrays of 64-bit words.

With B = 2^56, a float is the sum of limb[i] B^(place - i). Each limb is a Gaussian integer whose
parts are at most B/2 in size, and the first is not zero. The words of a float are its size (both
parts are below 2^size), its place, and then three for each limb: its two parts and their sum.
"""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.int64]

LIMB_BITS = 56
HEAD, PARTS = 2, 3
"""A float has this many words before its first limb, and this many in each limb."""

NO_SIZE = -(2**48)
"""This is the size and the place of zero."""

MOST_LIMBS = 2 ** (124 - 2 * LIMB_BITS)
"""A sum in 128 bits can take twice this many products of limbs."""

SUM_WORDS, CONVOLUTION_WORDS = 3, 5
FADING_BITS = 16
"""The bits that a program drops in each round are a fraction with this many binary places."""
