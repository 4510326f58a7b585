"""How an integral follows from Gamma functions, by auxiliary masses. All here is exact."""
