"""Exact and modular algebra, and what kernels are written with. It knows no physics."""
