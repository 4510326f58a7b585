"""The terms of one Taylor step, in FLINT's floats or in fixed point on NumPy's arrays."""
