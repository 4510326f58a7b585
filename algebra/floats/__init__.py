"""Long complex floats in arrays, and sums of their products in machine code."""
