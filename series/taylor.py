"""The Taylor terms of a family of integrals, as if all their loop momenta were hard.

They go along their route to bubbles, and through the bubble step to masters.

Lines are expanded in the small parts of their masses first.
With D = k^2 - x, the term of order n in y of 1/(D - y)^a is (a)_n/n! y^n/D^(a+n), which is one step
of the rule `expand-in-mass`. So each order of an integral is a sum of integrals with more dots.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Generic, cast

from flint import fmpq_mpoly, fmpq_poly

from smallq.algebra.errors import NoMachineCodeError
from smallq.algebra.ring import degrees_of, held_in
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram, weighted_degrees
from smallq.families.regions import pace
from smallq.families.routing import Chain, Routed, RoutedLine, route
from smallq.families.sums import Members
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.bubbles.sums import BubbleSum
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import Kind, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain, TruncatedDomain
from smallq.rewrite.factors import Factor, tuples_of_size
from smallq.rules import BY_LOOPS
from smallq.series.arithmetic import Arithmetic, InEps
from smallq.series.obstacles import require_none, to_taylor_series
from smallq.series.routes.forecast import Forecast
from smallq.series.routes.integrand import PropagatorTerms
from smallq.series.routes.recurrence import Steps
from smallq.series.routes.route import Levels
from smallq.series.routes.table import route_named

if TYPE_CHECKING:
    from smallq.series.routes.residues import ResidueLevels


class MassTerms:
    """These are the members of a family, with the masses that they have where the
    variables vanish.
    """

    def __init__(self, members: Members, diagram: Diagram, settings: Settings) -> None:
        self._members, self._diagram, self._rules = members, diagram, PropagatorTerms(settings)
        self._chains = tuple(
            Chain(momentum, _distinct([*map(diagram.at_zero, masses)]))
            for momentum, masses in members[0].chains
        )

    def __call__(self, order: int) -> Members:
        """Return the integrals with so many factors of the small parts. There may be none."""
        numerators: dict[frozenset[RoutedLine], fmpq_mpoly] = {}
        for routed in self._members:
            for lines, weight in self._terms(routed, order):
                term = routed.numerator * weight.project_to_context(routed.numerator.context())
                numerators[lines] = numerators[lines] + term if lines in numerators else term
        return [
            replace(self._members[0], chains=self._chains, lines=tuple(sorted(lines)), numerator=x)
            for lines, x in numerators.items()
            if x
        ]

    def _terms(
        self, routed: Routed, order: int
    ) -> Iterator[tuple[frozenset[RoutedLine], fmpq_mpoly]]:
        masses = {x: routed.chains[x.chain].masses[x.mass] for x in routed.lines}
        excess = {x: mass - self._diagram.at_zero(mass) for x, mass in masses.items()}
        changing = [line for line in routed.lines if excess[line]]
        for orders in tuples_of_size(order, [False] * len(changing)):
            order_of, weight = dict(zip(changing, orders, strict=True)), routed.scalars.one
            powers = Counter[RoutedLine]()
            for line, mass in masses.items():
                index = line.power
                if line in order_of:
                    coefficient, power, index = self._rules.in_mass(order_of[line], index)
                    weight *= coefficient * excess[line] ** power
                place = self._chains[line.chain].masses.index(mass - excess[line])
                powers[line._replace(mass=place, power=0)] += index
            yield frozenset(x._replace(power=n) for x, n in powers.items()), weight


def _distinct(masses: Sequence[fmpq_mpoly]) -> tuple[fmpq_mpoly, ...]:
    return tuple(mass for n, mass in enumerate(masses) if mass not in masses[:n])


def routed_integrals(diagram: Diagram) -> list[Routed]:
    """Return the integrals that are not zero.

    Raises UnsupportedError if one has no Taylor series.
    """
    require_none(to_taylor_series(diagram))
    return [route(diagram, integral) for integral in not_scaleless(diagram)]


def lag_of(routed: Routed, diagram: Diagram) -> int:
    """Return by how much the level of a term can exceed its degree in the variables.

    An invariant with a constant part belongs to a vector that only the numerator holds.
    """
    if not any(0 in diagram.degrees(x) for row in routed.gram for x in row):
        return 0
    mixed = {item: 1 for item in held_in(routed.numerator, Factor) if item.is_mixed}
    return max(weighted_degrees(routed.numerator, mixed))


class FamilyLevels(Generic[Polynomial]):
    """These are the levels of one family on one route. `bubbles` gives those of a level, as values
    of `domain`.

    They are still to be divided by the denominator of `routed`, which is one of its members.
    """

    def __init__(
        self,
        members: Members,
        diagram: Diagram,
        method: str,
        domain: Callable[[Iterable[Hashable]], PolynomialDomain[Polynomial]],
        settings: Settings,
    ) -> None:
        taken, self.routed, self._pace = route_named(method), members[0], pace(diagram)
        masses = (mass for chain in self.routed.chains for mass in chain.masses)
        has_small = any(diagram.at_zero(mass) != mass for mass in masses)
        in_masses = cache(MassTerms(members, diagram, settings)) if has_small else None
        first = [*in_masses(0), *in_masses(1)] if in_masses else members
        generators = (generator for routed in first for generator in taken.generators(routed))
        self.domain = domain([*generators, *diagram.variables, *diagram.symbols])
        route = partial(taken.levels, domain=self.domain, settings=settings)
        self.bubbles = _with_masses(in_masses, route) if in_masses else route(members)
        degrees = {n for row in self.routed.gram for x in row for n in diagram.degrees(x)}
        self._plain = not has_small and degrees <= {1}
        self._plain &= not any(
            degrees_of(x.numerator).keys() & diagram.variables or taken.mixes_orders(x)
            for x in members
        )
        self._lag = max(lag_of(routed, diagram) for routed in members)

    def levels(self, order: int) -> range:
        """Return the levels that hold terms of this degree in the variables."""
        return range(order if self._plain else 0, order // self._pace + self._lag + 1)


def _with_masses(
    in_masses: Callable[[int], Members], route: Callable[[Members], Levels[Polynomial]]
) -> Levels[Polynomial]:
    """Return the levels of a family whose masses hold variables.

    The small part of a mass counts as one level, as an invariant does.
    """
    of_order = cache(lambda order: route(in_masses(order)))

    def bubbles(level: int) -> Iterator[BubbleSum[Polynomial]]:
        for order in filter(in_masses, range(level + 1)):
            yield from of_order(order)(level - order)

    return bubbles


class TaylorTerms(Generic[Polynomial, Kind]):
    """These are the Taylor terms of a family.

    Families that are given the same `step` share its tables.
    """

    def __init__(
        self,
        members: Members,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[Polynomial, Kind],
        step: BubbleStep[Polynomial, Kind],
        settings: Settings,
    ) -> None:
        self._arithmetic, self._step = arithmetic, step
        prepared = [*map(arithmetic.prepared, members)]
        self._part = FamilyLevels(prepared, diagram, method, arithmetic.domain, settings)
        self._level, self._settings = cache(self._masters), settings
        self._variables = diagram.variables
        self._forecast = Forecast(settings.run, self._part.routed.loops not in BY_LOOPS)

    def __call__(self, order: int) -> list[Summand[NamedMaster, Kind]]:
        levels = map(self._level, self._part.levels(order) if order >= 0 else ())
        return [x for level in levels for x in level if sum(x.monomial) == order]

    def _masters(self, level: int) -> WeightedSum[NamedMaster, Kind]:
        routed = self._part.routed
        divisor = self._part.domain.scalar(routed.denominator)
        summands = self._modulo_primes(level, divisor) if self._forecast.favours_arrays else None
        if summands is None:
            with self._forecast.watching(level):
                summands = list(self._exactly(level, divisor))
        moved = (x._replace(integral=x.integral.with_jacobian(routed.jacobian)) for x in summands)
        return self._arithmetic.collected(WeightedSum(moved))

    def _exactly(self, level: int, divisor: fmpq_mpoly) -> Iterator[Summand[NamedMaster, Kind]]:
        domain = self._part.domain
        for bubbles in self._part.bubbles(level):
            if not divisor.is_one():
                divided = domain.combine([(1, bubbles.polynomial)], divisor)
                bubbles = bubbles._replace(polynomial=divided)
            yield from self._step.reduce(bubbles, domain)

    @cached_property
    def _on_arrays(self) -> "ResidueLevels | None":
        """Arrays take series in eps on the paper's route, if no step for bubbles is watched."""
        settings, steps, domain = self._settings, self._part.bubbles, self._part.domain
        is_watched = settings.run.trace or settings.changes_bubbles
        is_plain = isinstance(steps, Steps) and isinstance(domain, TruncatedDomain)
        if is_watched or not is_plain or is_eliminated(self._part.routed.loops):
            return None
        try:
            from smallq.series.routes.residues import ResidueLevels  # This loads Numba.
        except NoMachineCodeError:
            return None
        return ResidueLevels(
            cast(Steps[fmpq_mpoly], steps), cast(TruncatedDomain, domain), self._variables, settings
        )

    def _modulo_primes(
        self, level: int, divisor: fmpq_mpoly
    ) -> list[Summand[NamedMaster, Kind]] | None:
        if not self._on_arrays:
            return None
        from smallq.rewrite.compiled.tables import NoTablesError

        try:
            weights = self._on_arrays(level, divisor)
        except (NoTablesError, OverflowError):
            self._on_arrays = None
            return None
        series = cast(InEps[fmpq_poly, Kind], self._arithmetic).series
        return [Summand(*place, series(*weight)) for place, weight in weights.items()]
