"""Recurrences that take vacuum integrals to master integrals."""
