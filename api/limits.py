"""The limits on input. They lie well above real work, and keep a typo from taking hours."""

from typing import TYPE_CHECKING, SupportsIndex

from smallq.runtime.errors import InputError

if TYPE_CHECKING:
    from flint import fmpq

FILE_BYTES = 256 * 2**20
NESTING = 100
FACTOR_LENGTH = 1_000_000
SCRIPT_LENGTH = 1_000_000
EXPONENT = 1000
NUMBER_DIGITS = 100_000
TERMS = 2_000_000
NAMES = 200
PERMUTATIONS = 50_000
VECTORS = 16
LOOPS = 5
LINES = 20
ORDER = 10_000
PADE_ORDER = 400
EPS_ORDER = 20
DIGITS = 10_000
POINTS = 1_000_000
JOBS = 1024
SERIES_POWER = 20
FACTOR_POWER = 100
DIMENSION = 100
DIMENSION_DIGITS = 100


def whole(name: str, value: object, lowest: int, highest: int) -> int:
    number = int(value) if isinstance(value, SupportsIndex) else None
    if number is None or isinstance(value, bool) or not lowest <= number <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to the limit of {highest}")
    return number


def like_a_dimension(name: str, value: "fmpq") -> "fmpq":
    """Return a number for d or for eps."""
    if abs(value) > DIMENSION:
        raise InputError(f"{name} must lie between the limits of -{DIMENSION} and {DIMENSION}")
    if value.q > 10**DIMENSION_DIGITS:
        raise InputError(f"{name} has more digits than the limit of {DIMENSION_DIGITS}")
    return value
