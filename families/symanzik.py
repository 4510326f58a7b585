"""The Symanzik polynomials of a family, for lines of any form.

With a parameter z_n for each line, the sum of z_n times its form is k.M.k + 2 k.Q + J. Then
U = det M, and F = U (the sum of z_n x_n) - (U J - Q.adj(M).Q), where x_n is the squared mass.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from flint import fmpq_mat, fmpq_mpoly

from smallq.algebra.ring import Ring, generators_of
from smallq.algebra.systems import simplified
from smallq.families.lines import Line
from smallq.families.products import Gram


class Symanzik(NamedTuple):
    """The `ring` has the number of each line as its parameter. F is first * masses - momenta."""

    ring: Ring
    parameters: range
    first: fmpq_mpoly
    momenta: fmpq_mpoly
    masses: fmpq_mpoly

    @staticmethod
    def of(lines: Sequence[Line[fmpq_mpoly]], gram: Gram, sector: Sequence[int]) -> "Symanzik":
        parameters, loops = range(max(sector) + 1), len(lines[0].loop)
        ring = Ring([*parameters, *generators_of(lines[0].mass)])
        forms = [(ring[n], lines[n].whole_form) for n in sector]

        def minor(rows: Sequence[int], columns: Sequence[int]) -> fmpq_mpoly:
            return ring.determinant(
                [[ring.sum(z * form[i][j] for z, form in forms) for j in columns] for i in rows]
            )

        inner = range(loops)
        momenta = ring.sum(
            minor([*inner, loops + a], [*inner, loops + b]) * ring.convert(gram[a][b])
            for a, b in product(range(len(gram)), repeat=2)
        )
        masses = ring.sum(ring[n] * ring.convert(lines[n].mass) for n in sector)
        return Symanzik(ring, parameters, minor(inner, inner), momenta, masses)

    @property
    def has_scaling(self) -> bool:
        """This tells whether some scaling of the parameters takes U + F to a multiple of itself.

        The integrals are then zero (Lee, arXiv:1310.1145).
        """
        whole = simplified(self.first * (1 + self.masses) - self.momenta)
        if not self.first:
            return True
        powers = [*map(list, self.ring.split(whole, self.parameters))]
        return bool(fmpq_mat([[*x, 1] for x in powers]).rank() == fmpq_mat(powers).rank())
