"""Balls as decimal strings."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from flint import acb, arb

from smallq.algebra.precision import bits_for, working_precision

_LARGEST = Decimal("Infinity")


def _context(digits: int) -> Context:
    return Context(prec=max(digits, 1), Emax=MAX_EMAX, Emin=MIN_EMIN)


def _decimal(value: arb, digits: int) -> Decimal:
    """Return the midpoint, with at least ten digits to spare."""
    if not value.is_finite():
        return _LARGEST
    with working_precision(bits_for(digits + 10)):
        mantissa, _, exponent = value.mid().mid_rad_10exp(digits + 10)
    return Decimal(f"{mantissa}e{exponent}")


def _shown(value: Decimal) -> str:
    is_plain = -5 <= value.adjusted() < len(value.as_tuple().digits)
    return format(value, "f" if is_plain else "e") if value else "0"


def significant(value: arb, digits: int) -> str:
    """Return a real number, rounded to that many significant digits."""
    return _shown(_context(digits).plus(_decimal(value, digits)))


def shortened(value: arb, digits: int) -> str:
    """Return a rounded number without zeros at the end."""
    shown = significant(value, digits)
    return shown.rstrip("0").rstrip(".") if "." in shown and "e" not in shown else shown


def with_error(value: acb, error: arb, digits: int) -> tuple[str, str, str]:
    """Return the real and imaginary parts to `digits` digits of the modulus, and the error.

    The error includes that rounding, and is itself rounded up.
    """
    exact = [_decimal(part, digits) for part in (value.real, value.imag)]
    wide = _context(digits + 12)
    size = max((part.adjusted() for part in exact if part), default=0)
    step = Decimal(f"1e{size - digits + 1}")
    rounded = [wide.quantize(part, step) for part in exact]
    up = _context(2)
    up.rounding = ROUND_CEILING
    total = _decimal(error, 5)
    if any(exact):
        slips = [wide.subtract(a, b).copy_abs() for a, b in zip(exact, rounded, strict=True)]
        total = wide.add(total, wide.add(wide.add(*slips), wide.scaleb(step, -6)))
    return _shown(rounded[0]), _shown(rounded[1]), format(up.plus(total), "e") if total else "0"


def rounded_down(number: float, digits: int = 6) -> str:
    """Return a positive number with a few digits, of which its own rounding spoils none."""
    down = _context(digits)
    down.rounding = ROUND_FLOOR
    return f"{float(down.plus(Decimal(f'{number:.14g}'))):g}"
