"""Exact algebra on FLINT: polynomial rings, rational functions and printable formulas."""
