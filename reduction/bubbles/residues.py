"""The bubble step modulo primes, on arrays."""

from dataclasses import dataclass

import numpy as np
from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.modular.polynomials import ResiduePolynomial
from smallq.algebra.modular.residues import ShortResidues
from smallq.families.family import Sector
from smallq.families.symmetries import VacuumFamily
from smallq.reduction.bubbles.family import BubbleRules
from smallq.reduction.bubbles.sums import Encoding, mass_number
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.rewrite.compiled.tables import NoTablesError
from smallq.strategies.arrays import ArrayRewriter

# Only the moves of the rewriter are taken, and none of its numbers. This d is no zero of a rule.
_ANY_DIMENSION = fmpq(40037, 10009)


@dataclass(frozen=True)
class ResidueWeight:
    """This has a row of residues for each power of eps, from the `lowest` on."""

    lowest: int
    residues: ShortResidues


class ResidueTable:
    """The weights are series that are right below eps^depth, and the masses are numbers."""

    def __init__(self, vacuum: VacuumFamily, top: Sector, settings: Settings, depth: int) -> None:
        self._rules, self._depth = BubbleRules(vacuum, top, settings), depth
        domain = NumberDomain(_ANY_DIMENSION)
        rewriter = self._rules.rewriter(domain, mass_number, fmpq, ResidueTable)
        self._rewriter = ArrayRewriter(rewriter, settings.run)

    def reduce(
        self, polynomial: ResiduePolynomial, encoding: Encoding
    ) -> list[tuple[NamedMaster, ResidueWeight]]:
        keys = np.zeros((len(polynomial), len(encoding.offsets) + 1), np.int16)
        for place, (line, offset) in enumerate(
            zip(encoding.generators, encoding.offsets, strict=True)
        ):
            keys[:, place] = offset - polynomial.exponent(line)
        powers, lanes = polynomial.exponent("eps").astype(np.int16), polynomial.ring.lanes
        found = []
        for key, lowest, residues in self._rewriter.rewrite_sum(
            keys, powers, polynomial.values, self._depth - 1, lanes
        ):
            if (master := self._rules.master_of(key)) is None:
                raise NoTablesError  # The exact engine says what is wrong.
            found.append((master, ResidueWeight(lowest, residues)))
        return found
