"""Exact checks of rules for bubbles that keep the dimension."""
