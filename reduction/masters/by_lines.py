"""Masters without a closed form, which are named by their lines.

Bubble(line(k(1), 2, 1), line(k(1) - k(2), 0, 3), ...) has the lines 1/(k1^2 - 2) and
1/((k1 - k2)^2)^3, and so on. The loop momenta are chosen so that equal integrals look the same.

Massless(line(k(1), 0, 1), line(k(1) + q(1), 0, 1), dot(q(1), q(1), -1)) has legs too, and none of
its cuts has a positive invariant. If some have, the integral I is complex. With w = loops d/2 less
its indices, it is then A + B exp(-i pi w), where A and B are real, and they change places when all
invariants change sign. MasslessPart(...) is that A.

Soft(...) has masses and legs, in units of a light squared mass. Both may hold symbols, and above a
threshold it is complex.

Such an atom is how results show and save a master, and symbols in it take values like any others.
All other code works on the `Master` that `master_of` gives.
"""

from functools import lru_cache
from itertools import combinations_with_replacement, starmap

from flint import fmpq

from smallq.algebra.formula import (
    IMAGINARY,
    Atom,
    Formula,
    Term,
    arguments_of,
    by_size,
    only_atom,
    symbols_in,
)
from smallq.algebra.ring import Number, Ring
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.lines import Line
from smallq.families.master import Master
from smallq.families.symmetries import standard_bubble

BY_LINES = BUBBLE, MASSLESS, MASSLESS_PART, SOFT = "Bubble", "Massless", "MasslessPart", "Soft"
INNER_NAMES = _LINE, _LOOP, _LEG, _DOT = "line", "k", "q", "dot"
EPS_TERM = "EpsTerm"


def eps_term(power: int, dimension: Number, master: Atom) -> Atom:
    """Return the coefficient of eps^power in a master, in d = dimension - 2 eps."""
    return Atom(EPS_TERM, (Formula.number(power), Formula.number(dimension), Formula.of(master)))


def atom_of(name: str, master: Master[Formula]) -> Atom:
    loops, gram = master.family.loops, master.family.gram
    counts = (_LOOP, loops), (_LEG, len(gram))
    vectors = [Atom(kind, (Formula.number(n + 1),)) for kind, count in counts for n in range(count)]

    def line_atom(line: Line[Formula], index: int) -> Atom:
        terms = (Term(x, ((k, 1),)) for x, k in zip(line.momentum, vectors, strict=True) if x)
        return Atom(_LINE, (Formula(tuple(terms)), line.mass, Formula.number(index)))

    legs = [*map(Formula.of, vectors[loops:])]
    pairs = combinations_with_replacement(range(len(gram)), 2)
    dots = (Atom(_DOT, (legs[a], legs[b], Formula.expanded(gram[a][b]))) for a, b in pairs)
    return Atom(name, tuple(map(Formula.of, (*starmap(line_atom, master.lines), *dots))))


def bubble_atom(master: Master[Formula]) -> Atom:
    return atom_of(BUBBLE, standard_bubble(master))


@lru_cache(maxsize=4096)
def master_of(atom: Atom) -> Master[Formula]:
    parts = [*map(only_atom, arguments_of(atom))]
    lines = [arguments_of(part) for part in parts if part.name == _LINE]
    weights = [{only_atom(Formula((x,))): x.coefficient for x in p.terms} for p, *_ in lines]
    vectors = sorted(set().union(*weights), key=lambda k: (k.name, by_size(arguments_of(k)[0])))
    products, ring = {}, Ring([*symbols_in(arguments_of(atom)), "d", IMAGINARY])
    for *pair, value in (arguments_of(part) for part in parts if part.name == _DOT):
        a, b = map(only_atom, pair)
        products[a, b] = products[b, a] = value.in_ring(ring)
    legs = [k for k in vectors if k.name == _LEG]
    family = Family.of(
        [tuple(multiples.get(k, fmpq(0)) for k in vectors) for multiples in weights],
        [mass for _, mass, _ in lines],
        [[products[a, b] for b in legs] for a in legs],
    )
    return Master(family, tuple(int(index.as_number() or 0) for *_, index in lines))


@lru_cache(maxsize=4096)
def at_unit_mass(atom: Atom) -> tuple[Atom, Formula | None]:
    """Take the one mass out of a `Bubble`, and return it too. Any other master stays as it is."""
    if atom.name != BUBBLE:
        return atom, None
    master, one = master_of(atom), Formula.number(1)
    mass, *others = set(filter(None, master.family.masses)) or {one}
    if others or mass == one:
        return atom, None
    family = master.family.with_masses(x and one for x in master.family.masses)
    return bubble_atom(Master(family, master.indices)), mass


def most_poles_of(name: str, master: Master[Formula], dimension: Number) -> int:
    """Bound the order of the pole in eps of a master of this kind."""
    loops, legs = master.family.loops, len(master.family.gram)
    if name in (MASSLESS, MASSLESS_PART):
        # Legs on the light cone can add a second pole to each loop, and the cotangent one more.
        return loops * min(legs, 2) + (name == MASSLESS_PART)
    if name != SOFT:
        # A part of a bubble with L loops can have a pole where L d/2 is whole.
        return sum((fmpq(n, 2) * dimension).q == 1 for n in range(1, loops + 1))
    has_masses = all(line.mass for line, index in master.lines if index > 0)
    if is_plain_self_energy(master, dimension):
        return 1
    if loops == 1 and has_masses and min(master.indices) > 0:
        return int(2 * sum(master.indices) <= dimension)
    return loops if has_masses or _is_off_shell_self_energy(master) else 2 * loops


def is_plain_self_energy(master: Master[Formula], dimension: Number) -> bool:
    """Tell whether a master is a self-energy whose pole is 1/eps, whatever its masses."""
    return (master.family.loops, master.indices, dimension) == (1, (1, 1), USUAL_DIMENSION)


def _is_off_shell_self_energy(master: Master[Formula]) -> bool:
    """Tell whether a self-energy's invariant is a symbol of its own, so that it has no pole on
    shell.
    """
    if len(master.family.gram) != 1:
        return False
    names = {*symbols_in([Formula.expanded(master.family.gram[0][0])])}
    return bool(names - {*symbols_in(line.mass for line, _ in master.lines)})
