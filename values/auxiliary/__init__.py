"""Auxiliary masses take an integral to Gamma functions. An exact plan is run in numbers."""
