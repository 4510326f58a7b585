"""Tensor rules that smallq derives for the loops and legs at hand."""
