"""Laporta's elimination takes integrals to masters, and gives the equations of those."""
