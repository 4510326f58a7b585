"""A domain whose values are polynomials modulo many primes, and whose scalars stay exact."""

from collections.abc import Hashable, Iterable, Sequence

from flint import fmpq_mpoly

from smallq.algebra.modular.polynomials import ResiduePolynomial, ResidueRing
from smallq.algebra.ring import Key, Number, balanced_sum
from smallq.rewrite.domains.polynomials import TruncatedDomain

_Scalar = ResiduePolynomial | fmpq_mpoly | Number


class ResidueDomain:
    """This is the `exact` domain modulo primes, for the steps after tensors have been averaged."""

    def __init__(self, exact: TruncatedDomain, residues: ResidueRing) -> None:
        self.exact, self.ring, self.d, self.scalar = exact, exact.ring, exact.d, exact.scalar
        self.zero, self.one, self.value = residues.zero, residues.one, residues.of
        self.times_plus = residues.product_plus

    def quotient(self, numerator: _Scalar, denominator: _Scalar) -> _Scalar:
        assert not isinstance(denominator, ResiduePolynomial)
        if isinstance(numerator, ResiduePolynomial):
            return self.trimmed(numerator * self.exact.quotient(1, denominator))
        return self.exact.quotient(numerator, denominator)

    def combine(
        self, terms: Sequence[tuple[_Scalar, ResiduePolynomial]], divisor: _Scalar
    ) -> ResiduePolynomial:
        total = self.sum(x if isinstance(c, int) and c == 1 else x * c for c, x in terms)
        is_plain = isinstance(divisor, int) and divisor == 1
        return self.trimmed(total) if is_plain else self.value(self.quotient(total, divisor))

    def sum(self, values: Iterable[ResiduePolynomial]) -> ResiduePolynomial:
        return balanced_sum(values, self.zero)

    def split(
        self, value: ResiduePolynomial, by: Sequence[Hashable]
    ) -> dict[Key, ResiduePolynomial]:
        return value.split(by)

    def divided(
        self, value: ResiduePolynomial, generator: Hashable
    ) -> tuple[ResiduePolynomial, ...]:
        has_it = value.exponent(generator) > 0
        return value.taken(has_it).over(generator), value.taken(~has_it)

    def trimmed(self, value: ResiduePolynomial) -> ResiduePolynomial:
        is_kept = value.exponent("eps") < self.exact.depth
        return value if is_kept.all() else value.taken(is_kept)

    def size(self, value: ResiduePolynomial) -> int:
        """A term takes about an eighth of the time that one of FLINT's does."""
        return len(value) // 8
