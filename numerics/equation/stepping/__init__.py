"""The terms of one Taylor step, in long floats."""
