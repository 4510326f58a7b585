"""Points from a CSV table, as spreadsheets save it."""

import csv
import io
import re
from pathlib import Path

from smallq import limits
from smallq.reading.text import located, normalised, read_text
from smallq.runtime.errors import InputError


def points_in(path: Path) -> list[dict[str, str]]:
    """Return the rows of a table whose first row names the variables.

    With semicolons or tabs between the cells, a comma is the decimal mark.
    """
    text = re.sub(r"\Asep=.\n", "\n", normalised(read_text(path)))
    header = next((x for x in text.splitlines() if _has_content(x)), "")
    delimiter = next((x for x in ";\t" if x in header), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    with located(str(path)):
        try:
            rows = [(reader.line_num, _cells(x)) for x in reader if _has_content("".join(x))]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        if len(rows) < 2:
            raise InputError("a table has a row that names the variables, and one for each point")
        if len(rows) > limits.POINTS + 1:
            raise InputError(f"there are more points than the limit of {limits.POINTS}")
        (_, names), *points = rows
        if len(set(names)) < len(names) or not all(x[:1].isalpha() for x in names):
            raise InputError("the first row must name each variable once")
        for line, cells in points:
            if len(cells) != len(names) or not all(cells):
                raise InputError(f"line {line} must have a value for each of {', '.join(names)}")
        _require_one_decimal_mark([x for _, cells in points for x in cells], delimiter)
    return [dict(zip(names, (x.replace(",", ".") for x in row), strict=True)) for _, row in points]


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t,;"')) and not line.lstrip().startswith("#")


def _cells(row: list[str]) -> list[str]:
    cells = [x.strip() for x in row]
    while not cells[-1]:
        cells.pop()
    return cells


def _require_one_decimal_mark(cells: list[str], delimiter: str) -> None:
    """Refuse a comma that may just as well mark thousands."""
    if not (with_commas := [x for x in cells if "," in x]):
        return
    may_be_thousands = all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", x) for x in with_commas)
    if any("." in x for x in cells) or (may_be_thousands and delimiter != ";"):
        raise InputError(
            f"the comma in {with_commas[0]!r} may mark thousands; write all numbers with a decimal "
            "point, and without such marks"
        )
