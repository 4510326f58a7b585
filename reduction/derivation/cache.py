"""Derived rules in the user's cache. A derivation always gives the same rules."""

from functools import cache, lru_cache, partial

from flint import fmpq

from smallq.algebra.borders import Json
from smallq.algebra.encoding import polynomial_json, read_polynomial
from smallq.families.curve import Curve
from smallq.families.family import Sector
from smallq.reduction import SOURCES
from smallq.reduction.derivation.completion import Derived, derive, identities_allowed, rule_set_of
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import IndexRange, Recurrence
from smallq.reduction.derivation.scales import ordering_with_legs
from smallq.reduction.identities import ByParts, Change, Identity
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.compiled.stored import stored_set
from smallq.runtime.cache import Shelf


def derived_for(ordering: Ordering, top: Sector) -> Derived:
    derived = stored_derivation(ordering, top)
    # What a smaller budget would have stopped must not come out of the cache either.
    return derived if derived.spent <= identities_allowed() else derive(ordering, top)


def derived_with_legs(family: Curve) -> Derived:
    return derived_for(ordering_with_legs(family), family.denominators)


@lru_cache(maxsize=64)
def stored_derivation(ordering: Ordering, top: Sector) -> Derived:
    shelf = Shelf("rules", SOURCES, _encoded)
    make = partial(derive, ordering, top)
    return shelf.get((ordering, top), make, partial(_decoded, ordering=ordering, top=top))


@lru_cache(maxsize=64)
def derived_rules(derived: Derived) -> CompiledSet:
    """Return the compiled rules of what `derived_for` has given."""
    return stored_set(
        SOURCES, (derived.ordering, derived.top), cache(partial(rule_set_of, derived))
    )


def _encoded(derived: Derived) -> Json:
    def identity(given: Identity) -> Json:
        if isinstance(given, ByParts):
            return list(given)
        return [given.seed, [[*map(str, image)] for image in given.images]]

    recurrences = [
        {
            "ranges": x.ranges,
            "leading": polynomial_json(x.leading),
            "terms": [[shift, polynomial_json(c)] for shift, c in x.terms.items()],
            "factor": polynomial_json(x.factor),
            "multipliers": [
                [identity(tag), polynomial_json(c)] for tag, c in x.multipliers.items()
            ],
        }
        for x in derived.recurrences
    ]
    return {
        "recurrences": recurrences,
        "masters": derived.masters,
        "scaleless": derived.scaleless,
        "spent": derived.spent,
        "unproved": derived.unproved,
    }


def _decoded(content: Json, ordering: Ordering, top: Sector) -> Derived:
    polynomial = partial(read_polynomial, ring=ordering.index_ring)

    def identity(seed: Json, *rest: Json) -> Identity:
        if len(rest) == 2:
            return ByParts(tuple(seed), *rest)
        return Change(tuple(seed), tuple(tuple(map(fmpq, image)) for image in rest[0]))

    recurrences = tuple(
        Recurrence(
            tuple(IndexRange(*ends) for ends in x["ranges"]),
            polynomial(x["leading"]),
            {tuple(shift): polynomial(c) for shift, c in x["terms"]},
            polynomial(x["factor"]),
            {identity(*tag): polynomial(c) for tag, c in x["multipliers"]},
        )
        for x in content["recurrences"]
    )
    keys = "masters", "scaleless", "unproved"
    masters, scaleless, unproved = (tuple(map(tuple, content[key])) for key in keys)
    return Derived(ordering, top, recurrences, masters, scaleless, content["spent"], unproved)
