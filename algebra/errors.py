"""The base of all errors, and the one that a calculation raises when it is past its limits."""


class SmallqError(Exception):
    """This is the base class of all errors."""

    exit_code = 2


class UnsupportedError(SmallqError):
    """The input is well formed, but smallq cannot give a right answer for it."""


class NoMachineCodeError(UnsupportedError):
    """The system forbids what Numba needs to run a kernel."""
