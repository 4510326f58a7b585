"""Scalar products of loop momenta against the propagators, and partial fractions."""
