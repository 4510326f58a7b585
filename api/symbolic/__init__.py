"""Results as SymPy expressions, on which SymPy's operations are right or raise."""
