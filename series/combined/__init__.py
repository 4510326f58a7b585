"""Sums and products of series, with the orders to which they are known."""
