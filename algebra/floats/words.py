"""How long complex floats, and programs of sums of them, lie in arrays of 64-bit words.

With B = 2^28, a float is the sum of limb[i] B^(place - i). Each limb is a Gaussian integer whose
parts are at most B/2 in size, and the first is not zero. The words of a float are its size (both
parts are below 2^size), its place, three zeros, and then one for each limb. That has the real part
in its low half, and the imaginary part in its high half.
"""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.int64]

LIMB_BITS = 28
HALF_LIMB, LIMB_MASK = 2 ** (LIMB_BITS - 1), 2**LIMB_BITS - 1
AT_ONCE = 4
"""A vector register holds this many limbs."""

HEAD = 2 + AT_ONCE - 1
"""A float has this many words before its first limb. Its zeros let a vector start among them."""

NO_SIZE = -(2**48)
"""This is the size and the place of zero."""

SUM_WORDS, CONVOLUTION_WORDS = 3, 5
FADING_BITS = 16
"""The bits that a program drops in each round are a fraction with this many binary places."""
