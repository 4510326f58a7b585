"""Plots and drawings, with Matplotlib."""
