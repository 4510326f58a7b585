"""Checks in numbers that the poles of regions cancel, where their masters have no closed form."""

from flint import fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.formula import symbols_in
from smallq.algebra.precision import working_precision
from smallq.families.regions import light_lines
from smallq.runtime.errors import CheckError
from smallq.series.coefficients import Coefficients
from smallq.values.constants import complex_balls

_BITS = 40
# Values for the symbols that no relation among masses and invariants is likely to single out.
_FIRST, _STEP = fmpq(73, 67), fmpq(11, 89)


def require_cancelled_poles(series: Coefficients) -> None:
    """Raise CheckError if the sum has a pole that power counting forbids."""
    diagram = series.diagram
    if series.eps is None or not light_lines(diagram):
        return
    poles = [(key, formula) for key in series.monomials() for formula in series.idle_poles(key)]
    formulas = [formula for _, formula in poles]
    values = {x: Complex(_FIRST + n * _STEP) for n, x in enumerate(symbols_in(formulas))}
    with working_precision(_BITS):
        balls = complex_balls(formulas, values)
    for (key, _), ball in zip(poles, balls, strict=True):
        if not ball.contains(0):
            raise CheckError(f"the poles of the regions do not cancel at order {sum(key)}")
