"""Step 4 of the paper: sums of one- and two-loop bubbles as sums of masters."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations
from operator import sub
from typing import Any

from flint import arb_poly, fmpq_mpoly, fmpq_poly

from smallq.diagrams.methods.chains import DIMENSION, BubbleSum, index_of
from smallq.diagrams.settings import Settings, is_vacuum_set
from smallq.numerics.masters import Master, sunset, tadpoles
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.ring import Ring, constant_of
from smallq.rewrite.domains.polynomials import ExactDomain, PolynomialDomain, TruncatedDomain
from smallq.rewrite.domains.series import BallDomain, SeriesDomain
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Family, Key, Label, factor, numbered
from smallq.strategies.engine import Rewriter

Weights = dict[tuple[Key, Master], Any]
"""The coefficient of each monomial in the variables and each master.

It is a RationalFunction of d, or a polynomial in eps with rational or ball coefficients.
"""

_Terms = Iterator[tuple[Key, list[tuple[Key, Any]], Any]]
# The order of a pole in a bubble is two at most, and a chain of rules passes few of them.
_MOST_SPARE_ORDERS = 12


def add_weights(total: Weights, more: Weights) -> None:
    for place, weight in more.items():
        total[place] = total[place] + weight if place in total else weight


def bubble_family(masses: Sequence[Any]) -> tuple[Family, dict[Label, Any]]:
    """The bubbles with these squared masses, and the mass behind each label."""
    labels = [Label("mass", f"x{masses.index(m) + 1}" if m else "0") for m in masses]
    momenta = numbered("loop", len(masses))
    lines = [factor("den", k, label) for k, label in zip(momenta, labels, strict=True)]
    orders = list(permutations(range(len(masses))))[1:]
    alike = tuple((*order, len(lines)) for order in orders if [labels[n] for n in order] == labels)
    family = Family((*lines, factor("dimension")), alike)
    return family, dict(zip(labels, masses, strict=True))


def master_keys(masses: Sequence[fmpq_mpoly]) -> dict[Key, Master]:
    """The integrals that the rules may end on."""
    named = [Formula.expanded(mass) for mass in masses]
    if len(masses) == 1:
        return {(-1, 0): tadpoles(*named)}
    x, y, z = masses
    found: dict[Key, Master] = {}
    if (x + y - z) ** 2 != 4 * x * y:
        found[-1, -1, -1, 0] = sunset(*named)
    for absent in range(3):
        others = [mass for n, mass in enumerate(named) if n != absent]
        if all(others):
            found[(*(-(n != absent) for n in range(3)), 0)] = tadpoles(*others)
    return found


class Bubbles:
    """Reduces sums of bubbles, and keeps all results for later orders and other integrals."""

    def __init__(self, variables: Sequence[str], settings: Settings, balls: bool = False) -> None:
        self._variables = variables
        self._settings = settings
        self._balls = balls
        self._tables: dict[Hashable, _Table] = {}

    def reduce(self, bubbles: BubbleSum, domain: PolynomialDomain) -> Weights:
        if not any(bubbles.masses):
            return {}
        order = sorted(range(len(bubbles.masses)), key=lambda c: str(bubbles.masses[c]))
        masses = tuple(bubbles.masses[c] for c in order)
        place = str(masses)
        spare = 0
        while True:
            if place not in self._tables:
                self._tables[place] = _Table(masses, domain, self._settings, self._balls, spare)
            table = self._tables[place]
            terms = self._terms(bubbles, order, domain, table)
            weights = table.reduce(terms)
            if weights is not None:
                return weights
            spare = self._tables.pop(place).spare + 1
            if spare > _MOST_SPARE_ORDERS:
                raise UnsupportedError("the bubble rules divide by d - 4 too often")

    def _terms(
        self, bubbles: BubbleSum, order: Sequence[int], domain: PolynomialDomain, table: "_Table"
    ) -> _Terms:
        """For each monomial in the variables: the bubbles with their weights, and a divisor."""
        offsets = [bubbles.offsets[c] for c in order]
        shifted = [DIMENSION] if DIMENSION in domain.ring else []
        lines, canonical = [index_of(c) for c in order], table.rewriter.family.canonical

        def bubble(exponents: Sequence[Any]) -> Key:
            shift = int(exponents[-1]) if shifted else 0
            return canonical((*map(sub, offsets, map(int, exponents)), shift))

        for monomial, part in domain.split(bubbles.polynomial, self._variables).items():
            if isinstance(domain, ExactDomain):
                parts = domain.ring.split(part.numerator, [*lines, *shifted]).items()
                ring = table.domain.ring
                yield (
                    monomial,
                    [(bubble(e), ring.convert(w)) for e, w in parts],
                    ring.convert(part.denominator),
                )
                continue
            packed = Ring([*lines, *shifted, "eps"]).convert(part)
            self._settings.run.work += 40 * len(packed)
            # Over their common denominator, the weights add and multiply as integers.
            numbers = fmpq_poly(packed.coeffs())
            series: dict[Key, list[Any]] = {}
            previous, orders = None, []
            for powers, coefficient in zip(packed.monoms(), numbers.numer().coeffs(), strict=True):
                if (exponents := powers[:-1]) != previous:
                    previous, orders = (
                        exponents,
                        series.setdefault(bubble(exponents), [0] * domain.depth),
                    )
                orders[powers[-1]] += coefficient
            yield (
                monomial,
                [(key, table.domain.series(x)) for key, x in series.items()],
                numbers.denom(),
            )


class _Table:
    """The bubbles with one set of masses. `spare` orders in eps make up for divisions by eps."""

    def __init__(
        self,
        masses: Sequence[fmpq_mpoly],
        outer: PolynomialDomain,
        settings: Settings,
        balls: bool,
        spare: int,
    ) -> None:
        self.spare = spare
        self._run = settings.run
        keys = master_keys(masses)
        self._masters = list(dict.fromkeys(keys.values()))
        self._slots = [("master", slot) for slot in range(len(self._masters))]
        self.domain: Any
        if isinstance(outer, TruncatedDomain):
            self._depth = outer.depth
            kind = BallDomain if balls else SeriesDomain
            self.domain = kind(len(self._masters), outer.depth + spare)
            units = [self.domain.unit(slot) for slot in range(len(self._masters))]
            scalars = [_number(mass) for mass in masses]
        else:
            self._scalars = Ring(g for g in outer.ring.generators if isinstance(g, str))
            self.domain = ExactDomain([*self._slots, *self._scalars.generators])
            units = [self.domain.value(self.domain.ring[slot]) for slot in self._slots]
            scalars = [self.domain.scalar(mass) for mass in masses]
        leaves = {key: units[self._masters.index(master)] for key, master in keys.items()}
        family, values = bubble_family(scalars)
        names = ["tadpole"] if len(masses) == 1 else ["bubble", "shift"]
        rule_sets = [*settings.added(is_vacuum_set), *map(settings.rule_set, names)]
        self.rewriter: Rewriter = settings.rewriter(
            family, rule_sets, self.domain, values.__getitem__, leaves.get
        )

    def reduce(self, terms: _Terms) -> Weights | None:
        """The weights of the masters, or None if too few orders in eps are left."""
        weights: Weights = {}
        for monomial, bubbles, divisor in terms:
            pairs = [(weight, self.rewriter.normal_form(key)) for key, weight in bubbles]
            total = self.domain.combine(pairs, divisor)
            self._run.work += len(pairs) * self.domain.size(total)
            if isinstance(self.domain, ExactDomain):
                for key, part in self.domain.split(total, self._slots).items():
                    weights[monomial, self._masters[key.index(1)]] = part.reduced().into(
                        self._scalars
                    )
                continue
            kind = arb_poly if isinstance(self.domain, BallDomain) else fmpq_poly
            for master, orders in zip(self._masters, self.domain.unpack(total), strict=True):
                if len(orders) < self._depth:
                    return None
                weights[monomial, master] = kind(orders[: self._depth])
        return weights


def _number(mass: fmpq_mpoly) -> Any:
    """A Python integer where possible, since compiled rules run fastest on those."""
    value = constant_of(mass)
    return int(value) if value.q == 1 else value
