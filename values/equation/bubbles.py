"""The Laurent series of the vacuum masters in a boundary, in numbers.

A product of masters is multiplied out in numbers, as its exact series would have far more terms.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from flint import acb, acb_poly, fmpq

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.precision import standard_numerics, working_precision
from smallq.families.family import USUAL_DIMENSION
from smallq.reduction.masters.closed_forms import ClosedForm
from smallq.reduction.masters.master import NamedMaster, given_factor, master_series
from smallq.runtime.budget import with_this_budget
from smallq.runtime.stages import counted
from smallq.runtime.workers import spread
from smallq.values.constants import certain, real_numbers

_SPARE_BITS = 8
# Terms without a closed form are solved for once, with bits to spare for all of them.
_AHEAD_BITS = 48
SeriesOfBubbles = dict[NamedMaster, acb_poly]


class BubbleRequest(NamedTuple):
    """A request asks for so many terms of eps^pole times each master.

    The last term has so many `bits`. Each earlier one adds to a lower power of eps, and so has
    `eps_bits` more.
    """

    terms: Mapping[NamedMaster, int]
    bits: int
    eps_bits: int
    given: Sequence[ClosedForm] = ()

    def terms_of(self, factor: Atom) -> int:
        return max((n for x, n in self.terms.items() if factor in x.factors), default=0)


def laurent_terms(runs: Sequence[BubbleRequest], is_spread: bool = False) -> list[SeriesOfBubbles]:
    """Return the Laurent terms for each run.

    One factor is done for all runs together, as they share its constants.
    """
    factors = list({x: None for run in runs for master in run.terms for x in master.factors})
    pieces = [with_this_budget(partial(_factor_for, runs, x)) for x in factors]
    done = spread(pieces) if is_spread else [piece() for piece in counted("masters", pieces)]
    series = dict(zip(factors, done, strict=True))
    found = []
    for number, run in enumerate(runs):
        products = {}
        for master, terms in run.terms.items():
            total = acb_poly([1])
            with working_precision(run.bits + terms * run.eps_bits + _SPARE_BITS):
                for factor in master.factors:
                    total = (total * series[factor][number]).truncate(terms)
            products[master] = total
        found.append(products)
    return found


def _factor_for(runs: Sequence[BubbleRequest], factor: Atom) -> list[acb_poly]:
    found, formulas = [], partial(_formulas, factor, tuple(runs[0].given))
    with standard_numerics():
        most = max(run.bits + run.terms_of(factor) * run.eps_bits for run in runs)
        real_numbers(formulas(max(run.terms_of(factor) for run in runs)), most + _AHEAD_BITS)
        for run in runs:
            terms = run.terms_of(factor)
            bits = (run.bits + n * run.eps_bits + _SPARE_BITS for n in reversed(range(terms)))
            pairs = zip(needed := formulas(terms), bits, strict=True)
            found.append(acb_poly([acb(certain(x, n, needed).mid()) for x, n in pairs]))
    return found


@lru_cache(maxsize=256)
def _formulas(factor: Atom, given: tuple[ClosedForm, ...], terms: int) -> list[Formula]:
    atom, mass, power = given_factor(factor, given, USUAL_DIMENSION)
    scale = fmpq(mass.as_number() or 0) ** power
    parts = master_series(NamedMaster((atom,)), terms) if terms else ()
    return [Formula.expanded(part * scale) for part in parts]
