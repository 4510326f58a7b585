"""Linear algebra modulo primes, and rational functions from their values there."""
