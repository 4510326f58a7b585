"""The inner loops of modular algebra. Import them only where they are called: they load Numba."""
