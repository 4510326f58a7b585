"""Derived rules as a procedure for FORM.

In each round, a term takes the first rule whose ranges it is in and whose divisor is not zero. The
function with its indices is renamed on the way, so that it takes no second rule in that round.
"""

from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.families.family import Indices
from smallq.reduction.derivation.completion import Derived
from smallq.reduction.derivation.recurrence import IndexRange, Recurrence

_BASE = 2**16
"""No index comes near half of this."""

_HEAD = """* Derived recurrences. B({indices}) has each of these lines to the power -a:
{lines}
* The masters are
{masters}
* Include this file, and then #call reduce. Coefficients are given as rat(numerator, denominator).

Symbols {symbols}, divisor;
CFunctions B, Btried, Bnext, Bimage, Bleast, rat;
PolyRatFun rat;

#procedure reduce
#do round = 1, 1"""
_TAIL = """if (count(Bnext, 1)) redefine round "0";
id Bnext(?a) = B(?a);
.sort
#enddo
#endprocedure
"""


def form_procedure(derived: Derived, lines: Sequence[str]) -> str:
    """`lines` says what each line and each variable stands for."""
    writer = _FormWriter(derived)
    head = _HEAD.format(
        indices=",".join(writer.indices),
        lines="\n".join(f"*     {line}" for line in lines),
        masters="\n".join(f"*     B({_listed(x)})" for x in derived.masters),
        symbols=", ".join(writer.names),
    )
    rules = (line for recurrence in derived.recurrences for line in writer.rule(recurrence))
    return "\n".join([head, *writer.lowest_image(), *writer.zeros(), *rules, _TAIL])


def form_name(variable: object) -> str:
    """In FORM the product q1.q2 would need vectors, and is the symbol q1q2."""
    return str(variable).replace(".", "")


def _listed(entries: Iterable[object]) -> str:
    return ",".join(map(str, entries))


class _FormWriter:
    def __init__(self, derived: Derived) -> None:
        self._derived, self._ring = derived, derived.ordering.index_ring
        self.names = [*map(form_name, self._ring.generators)]
        self.indices = self.names[: len(derived.ordering.family.lines)]
        self._any = _listed(f"{a}?" for a in self.indices)

    def lowest_image(self) -> Iterator[str]:
        """Yield the choice of the image with the lowest sector, and then the highest indices."""
        if not (orders := [x[:-1] for x in self._derived.ordering.signature.symmetries]):
            return
        images = [self.indices, *([self.indices[n] for n in order] for order in orders)]
        ranks = [*map(_rank, images)]
        yield f"id B({self._any}) = Bleast(min_({_listed(ranks)}))"
        yield from (f"    *Bimage({x},{_listed(y)})" for x, y in zip(ranks, images, strict=True))
        yield "    ;"
        yield "id Bleast(divisor?)*Bimage(divisor?,?a) = B(?a);"
        yield "id Bimage(?a) = 1;"

    def zeros(self) -> Iterator[str]:
        for sector in self._derived.scaleless:
            pattern = (f"{a}?" + "{<1}" * (n not in sector) for n, a in enumerate(self.indices))
            yield f"id B({_listed(pattern)}) = 0;"

    def rule(self, recurrence: Recurrence) -> Iterator[str]:
        pairs = list(zip(self.indices, recurrence.ranges, strict=True))
        unmoved = self._shifted(recurrence.ranges, (0,) * len(pairs))
        pattern, divisor = _listed(_wildcard(*x) for x in pairs), self._text(recurrence.leading)
        yield f"id B({pattern}) = Btried({divisor},{unmoved});"
        yield "id Btried(0,?a) = B(?a);"
        yield f"id Btried(divisor?,{self._any}) = rat(1,divisor)*(0"
        for shift, coefficient in recurrence.terms.items():
            indices = self._shifted(recurrence.ranges, shift)
            yield f"    + rat({self._text(coefficient)},1)*Bnext({indices})"
        yield "    );"

    def _shifted(self, ranges: Sequence[IndexRange], shift: Indices) -> str:
        parts = zip(self.indices, ranges, shift, strict=True)
        return _listed(
            (x.least or 0) + step if x.is_fixed else a + f"{step:+}" * bool(step)
            for a, x, step in parts
        )

    def _text(self, polynomial: fmpq_mpoly) -> str:
        def monomial(powers: Key) -> str:
            pairs = zip(self.names, powers, strict=True)
            return "".join(f"*{name}" + f"^{n}" * (n > 1) for name, n in pairs if n)

        return "".join(f"{'+' * (c > 0)}{c}{monomial(x)}" for x, c in polynomial.terms())


def _wildcard(name: str, values: IndexRange) -> str:
    if values.is_fixed:
        return str(values.least)
    return f"{name}?{{<={values.most}}}" if values.least is None else f"{name}?{{>={values.least}}}"


def _rank(indices: Sequence[str]) -> str:
    """Return a number whose highest digit is the sector, and whose others are minus the indices."""
    count = len(indices)
    sector = "+".join(f"{2**n}*thetap_({a})" for n, a in enumerate(indices))
    digits = "".join(f"-{_BASE}^{count - 1 - n}*{a}" for n, a in enumerate(indices))
    return f"{_BASE}^{count}*({sector}){digits}"
