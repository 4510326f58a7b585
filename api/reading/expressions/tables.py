"""Cuts a long sum into terms and factors, so that the parser sees each distinct factor only once.

`3*k.q^2*m - k.q^2*(d - 1)` has the factors k.q^2, m and d. Its rows are 3 times the first two,
and -1 times the first times a sum of two more rows. What a factor means is the parser's business.
"""

import re
from collections.abc import Callable
from math import log2

from flint import fmpq

from smallq import limits
from smallq.reading.expressions.nodes import Node, TableRow
from smallq.runtime.errors import InputError

_PLAIN = r"[^()\[\]{}]"
_BRACKETS = rf"[(\[{{]{_PLAIN}*+[)\]}}]"
for _ in range(4):
    _BRACKETS = rf"[(\[{{](?:{_PLAIN}++|{_BRACKETS})*+[)\]}}]"
# All up to the next sign of a sum or a product that is neither in brackets nor in an exponent.
_REST = rf"(?:[^-+*/^()\[\]{{}}]++|(?:\^|\*\*)[-+\s]*+|{_BRACKETS})"
_TOKEN = re.compile(
    r"\s*+([*/]?+[-+\s]*+)"
    r"(?:([1-9][0-9]{0,999}+)(?=\s*+(?:[-+/)]|\*(?!\*)|$))"  # A whole number.
    r"|(\()"
    rf"|(\){_REST}*+)"
    rf"|((?:[0-9.]++[eE][-+])?+{_REST}++)"
    r"|.)",
    re.DOTALL,
)
_MOST_BITS = limits.NUMBER_DIGITS * log2(10)


class NoTableError(Exception):
    """The text is not understood in the term that begins at `term`, from `start` to `end`."""

    def __init__(self, term: int, start: int, end: int) -> None:
        self.term, self.start, self.end = term, start, end


def tabulated(text: str, parsed: Callable[[str], Node]) -> Node:
    """Read a long sum as a table.

    `parsed` raises InputError for a factor that it does not understand.
    """
    factors = _Factors(parsed)
    products = factors.products
    outer: list[
        tuple[list[TableRow], int, int, list[int], tuple[list[TableRow], ...], str, int]
    ] = []
    # The term in hand. `above` is zero before the first one of a sum.
    rows: list[TableRow] = []
    above, below, places, sums, start = 0, 1, list[int](), tuple[list[TableRow], ...](), 0
    for token in _TOKEN.finditer(text):
        sign, whole, opening, closing, factor = token.groups()
        if sign == "*" and above and factor in products:
            places.append(products[factor])
            continue
        operator = sign[:1] if sign[:1] in "*/" else ""
        if (operator and not above) or (closing and (sign or not above or not outer)):
            raise NoTableError(start, *token.span())
        if above and not sign and not closing:  # Brackets too deep for a factor, as in f((((((x.
            raise NoTableError(start, *token.span())
        if not operator:
            if above:
                rows.append((above if below == 1 else fmpq(above, below), tuple(places), sums))
                start = start if outer else token.start()
            above, below, places, sums = 1, 1, [], ()
        if "-" in sign:
            if (negations := sign.count("-")) > limits.NESTING:
                raise NoTableError(start, *token.span())
            above = -above if negations % 2 else above
        if opening and len(outer) < limits.NESTING:
            outer.append((rows, above, below, places, sums, operator, token.start(3)))
            rows, above = [], 0
            continue
        if closing:
            inner, (rows, above, below, places, sums, operator, first) = rows, outer.pop()
            if operator != "/" and closing.rstrip() == ")":
                sums += (inner,)
                continue
            factor = text[first : token.end()]
        if whole:
            above, below = (
                (above, below * int(whole)) if operator == "/" else (above * int(whole), below)
            )
            if above.bit_length() + below.bit_length() > _MOST_BITS:
                raise InputError(f"a product has more than {limits.NUMBER_DIGITS} digits")
        elif factor and (place := factors.place(factor, operator == "/")) is not None:
            places.append(place)
        else:
            raise NoTableError(start, token.end() - len(factor or token[0]), token.end())
    if outer or not above:
        raise NoTableError(start, len(text), len(text))
    rows.append((fmpq(above, below), tuple(places), sums))
    return Node("table", factors.nodes, rows=rows)


class _Factors:
    """These are the distinct factors of a long sum.

    `products` has the place among the `nodes` of each text that did not stand after a /.
    """

    def __init__(self, parsed: Callable[[str], Node]) -> None:
        self._parsed = parsed
        self.nodes: list[Node] = []
        self.products: dict[str, int] = {}
        self._quotients: dict[str, int] = {}

    def place(self, text: str, divides: bool) -> int | None:
        known = self._quotients if divides else self.products
        if text in known:
            return known[text]
        if (bare := text.rstrip()) not in known:
            try:
                node = self._parsed(bare)
            except InputError:
                return None
            known[bare] = len(self.nodes)
            self.nodes.append(Node("inverse", [node]) if divides else node)
        return known.setdefault(text, known[bare])
