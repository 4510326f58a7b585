"""Any order in eps of a master, from the derived rules and its behaviour at large indices.

Let U(n) be the master with the index n on one massive line. In Euclidean space that is the integral
of f(k^2)/(k^2 + 1)^n, where f is a two-loop self-energy. For small k^2, f is a sum of powers
(k^2)^(j - r eps), with j >= 0 and with r > 0 only if f has a massless cut. Each of them gives a
multiple of

    phi_s(n) = Gamma(n - s)/Gamma(n),    s = d/2 + j - r eps,

and (theta + s) U(n) = n U(n + 1) + (s - n) U(n) takes phi_s to zero. So the product of these
operators for all j < K nearly vanishes on U, and what is left falls geometrically with K.

The rules reduce that product to a sum of masters. The master's own weight in it stays large, since
its recurrence in n has a solution of another form than the phi_s. So the sum gives the master in
terms of simpler ones. This is Laporta's boundary condition (hep-ph/0102033), used without solving
the recurrence. The error is taken as the change from a smaller K.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

from flint import arb, arb_poly, arb_series, ctx, fmpq, fmpq_poly

from smallq.derivation.cache import derived_for, derived_rules
from smallq.derivation.completion import Completer, Derived, identities_allowed
from smallq.derivation.order import OrderedFamily, indices_of, key_of
from smallq.families.family import Indices
from smallq.numerics.masters.three_loops.shapes import RaisedLine
from smallq.numerics.precision import series_length, working_precision
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.domains.series import BallDomain, Packed
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Key
from smallq.rewrite.momenta import TETRAHEDRON
from smallq.rewrite.stages import stage
from smallq.strategies.budget import Budget
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run

# Orders in eps that the rules may divide by, and that the weight of the master may start late.
_POLE, _SPARE = 8, 12

_COMPLETERS: dict[tuple[OrderedFamily, int], Completer] = {}

Simpler = Callable[[OrderedFamily, Indices, int], tuple[int, list[arb]]]
"""Takes a master and a depth. Gives its pole, and so many of its coefficients."""


def coefficients(
    shape: str, raised_line: RaisedLine, pole: int, depth: int, simpler: Simpler
) -> list[arb]:
    """Those of eps^pole times the master, to most of FLINT's working precision."""
    wanted = ctx.prec
    lines = OrderedFamily(TETRAHEDRON, tuple(fmpq(int(letter == "M")) for letter in shape))
    master = tuple(int(letter != "-") for letter in shape)
    sums = []
    with stage("master integrals"):
        for count in (wanted // 3 + 4, wanted // 3 + wanted // 24 + 8):
            # Neighbouring orders share their weights.
            weights = _weights(lines, master, raised_line, count, depth + -depth % 4, wanted)
            sums.append(_solved(lines, master, weights, pole, depth, simpler))
    found = [fine + arb(0, abs(fine - coarse).upper()) for coarse, fine in zip(*sums, strict=True)]
    if not all(x.rad() < (abs(x.mid()) + 1) * arb(2) ** (-wanted // 3) for x in found):
        raise UnsupportedError("the series of a three-loop master does not converge")
    return found


def _solved(
    lines: OrderedFamily,
    master: Indices,
    weights: dict[Indices, list[arb]],
    pole: int,
    depth: int,
    simpler: Simpler,
) -> list[arb]:
    """The master's series, if the sum of weight times master is zero."""
    starts = {
        indices: next((n for n, x in enumerate(weight) if not x.contains(0)), None)
        for indices, weight in weights.items()
    }
    if (own := starts.pop(lines.canonical(master), None)) is None:
        raise UnsupportedError("the series of a three-loop master does not converge")
    divisor = weights[lines.canonical(master)][own:]
    total = [arb(0)] * depth
    for indices, start in starts.items():
        if start is None:
            continue
        # Both series are counted from their first terms, and `lead` is where their product starts.
        lead = start - own + pole - simpler(lines, indices, 1)[0]
        if (count := depth - lead) <= 0:
            continue
        if count > min(len(divisor), len(weights[indices]) - start):
            raise UnsupportedError("the bubble rules divide by d - 4 too often")
        with series_length(count):
            parts = weights[indices][start:], divisor, simpler(lines, indices, count)[1]
            above, below, series = (arb_series(part[:count], count) for part in parts)
            for n, term in enumerate((above * series / below).coeffs(), start=lead):
                if n >= 0:
                    total[n] -= term
    return total


@lru_cache(maxsize=64)
def _weights(
    lines: OrderedFamily,
    master: Indices,
    raised_line: RaisedLine,
    count: int,
    depth: int,
    bits: int,
) -> dict[Indices, list[arb]]:
    """Those of the masters in the product of the operators, all times the same power of eps."""
    regions = raised_line.soft_loops + 1
    first = count * regions * (3 if raised_line.soft_loops else 1)
    domain = BallDomain(1, _POLE + depth + _SPARE)
    order = [raised_line.line, *(n for n in range(len(master)) if n != raised_line.line)]
    with working_precision(2 * bits + 12 * first):
        row = [arb_poly([0] * _POLE + [1])]
        for s in (fmpq_poly([2 + j, -1 - r]) for j in range(count) for r in range(regions)):
            # U(n) has the sign (-1)^n in Minkowski space.
            kept = [(w * (s - n)).truncate(domain.depth) for n, w in enumerate(row, start=first)]
            raised = [w * -n for n, w in enumerate(row, start=first)]
            row = [kept[0], *map(arb_poly.__add__, kept[1:], raised), raised[-1]]
        rest = [master[n] for n in order[1:]]
        bubbles = {key_of((n, *rest)): (w, domain.depth) for n, w in enumerate(row, start=first)}
        small: dict[Key, Packed[arb_poly]] = {}
        with _one_long_line(lines, tuple(order)) as completer:
            lowered = _pushed(completer, domain, bubbles)
        for indices, value in lowered.items():
            key = lines.family.canonical(key_of(tuple(indices[order.index(n)] for n in range(6))))
            small[key] = domain.combine([(1, value), (1, small[key])], 1) if key in small else value
        derived = derived_for(lines, tuple(range(6)))
        found = _pushed(Completer(derived), domain, small, derived_rules(derived))
    return {indices: [x[n] for n in range(known)] for indices, (x, known) in found.items()}


@contextmanager
def _one_long_line(lines: OrderedFamily, order: tuple[int, ...]) -> Iterator[Completer]:
    """Its rules are kept for later calls, unless a search was broken off half way."""
    momenta, masses = zip(*((lines.momenta[n], lines.masses[n]) for n in order), strict=True)
    key = OrderedFamily(momenta, masses, has_long_line=True), identities_allowed()
    completer = _COMPLETERS.pop(key, None) or Completer(Derived(key[0], ()))
    yield completer
    _COMPLETERS[key] = completer


def _pushed(
    completer: Completer,
    domain: BallDomain,
    weights: dict[Key, Packed[arb_poly]],
    *known: CompiledSet,
) -> dict[Indices, Packed[arb_poly]]:
    lines, advice = completer.lines, "ask for fewer digits or powers of eps"
    budget = Budget("while computing a three-loop master", advice)
    rewriter: Rewriter[fmpq_poly, Packed[arb_poly]] = Rewriter(
        lines.family,
        [*known, *completer.given],
        domain,
        lambda label: int(lines.mass_values[label]),
        lambda _: None,
        Run(budget=budget),
        complete=completer,
    )
    found = rewriter.rewrite_sum(weights, lines.rank)
    return {indices_of(key): value for key, value in found}
