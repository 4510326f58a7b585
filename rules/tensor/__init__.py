"""Tensor reduction: the identities that take external momenta out of the integral."""
