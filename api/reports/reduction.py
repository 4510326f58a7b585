"""The result of `ibp` in each format."""

import json
from functools import partial

from smallq.results.reduction import (
    Reduction,
    equations_of,
    formulas_of,
    matrices_of,
    provisos,
    remarks_on,
    weights_of,
)
from smallq.writing import programs
from smallq.writing.printers import text
from smallq.writing.substitutions import coefficient_formula, integral_text
from smallq.writing.terminal import printable


def reduction_text(found: Reduction, name: str, style: str, problem: int | None = None) -> str:
    if style in ("form", "mathematica"):
        return found.to_form(name) if style == "form" else found.to_mathematica(name, problem)
    if style == "json":
        return json.dumps(_json(found), indent=1)
    if style == "latex":
        definitions = (
            programs.Definition(total, [f"{text(integral)} ="])
            for integral, total in formulas_of(found, name)
        )
        return "\n".join(
            [*programs.latex_comments(remarks_on(found, name)), programs.latex([*definitions])]
        )

    call = partial(integral_text, name)
    lines = [
        printable(f"{name}: {', '.join(found.propagators)}"),
        *provisos(found),
        f"masters: {', '.join(map(call, found.masters)) or 'none'}",
    ]
    tables = {"": weights_of(found)} | {f"d/d{x} ": y for x, y in equations_of(found).items()}
    for start, table in tables.items():
        for integral, row in table.items():
            lines.append(f"{start}{call(integral)} =" + ("" if row else " 0"))
            lines += (f"  + {call(m)} * ({text(coefficient_formula(x))})" for m, x in row.items())
    return "\n".join(lines)


def _json(found: Reduction) -> dict[str, object]:
    integrals = [
        {
            "indices": integral,
            "terms": [
                {"master": m, "coefficient": text(coefficient_formula(x))}
                for m, x in weights.items()
            ],
        }
        for integral, weights in weights_of(found).items()
    ]
    matrices = {x: [[*map(text, row)] for row in rows] for x, rows in matrices_of(found).items()}
    head = {"propagators": found.propagators, "masters": found.masters, "integrals": integrals}
    head |= {"remarks": remarks} if (remarks := provisos(found)) else {}
    return head | ({"derivatives": matrices} if matrices else {})
