"""Brings a series from a file of an older version up to date.

Its diagram is rewritten so that it reads as it did when it was saved, since the coefficients in the
file belong to that reading.
"""

import json
import re
import sys

from smallq.algebra.borders import Json
from smallq.algebra.formula import Atom, Formula, Term, arguments_of
from smallq.families.family import USUAL_DIMENSION
from smallq.families.sums import terms_by_scale
from smallq.reading.expressions import form
from smallq.reading.expressions.grammar import parse
from smallq.reading.expressions.notation import SPECIAL_NAMES, names_in_masses
from smallq.reading.expressions.pasted import REFUSED_NAMES
from smallq.reduction.masters.by_lines import eps_term
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight
from smallq.runtime.budget import budget_of
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries
from smallq.series.routes.table import AUTO

_DECLARATION = re.compile(r"^(?:Symbols|Vectors|Indices|CFunctions) ([^;]*);", re.MULTILINE)


def migrated(diagram: Json, version: int) -> Json:
    for migration in (_from_version_1, _from_version_2)[version - 1 :]:
        diagram = migration(diagram)
    return diagram


def with_missing_scales(series: Coefficients) -> Coefficients:
    """Complete a series of version 1.

    Version 1 did not keep apart the terms of a sum that have very different thresholds.

    So they are expanded again, with weights of the kind that the series has.
    """
    if len(terms_by_scale(series.diagram)) < 2:
        return series
    is_exact = any(isinstance(x.weight, ExactWeight) for order in series.orders for x in order)
    with budget_of(sys.maxsize):  # A file must open, whatever it once cost.
        growth = GrowingSeries(series.diagram, None if is_exact else series.eps, AUTO, Settings())
        list(growth.up_to(series.order))
    return series.with_scales(part.orders for part in growth.series.scales)


def renamed(formula: Formula) -> Formula:
    """Give the constants of a saved series their present names.

    Version 3 may have Banana4eps(3) for EpsTerm(3,4,Banana4(1)), and so on.
    """

    def image(base: Atom | Formula | str) -> Atom | Formula | str:
        if not isinstance(base, Atom) or not base.name.endswith("eps"):
            return renamed(base) if isinstance(base, Formula) else base
        master = Atom(base.name.removesuffix("eps"), (Formula.number(1),))
        return eps_term(int(arguments_of(base)[0].as_number() or 0), USUAL_DIMENSION, master)

    return Formula(tuple(Term(c, tuple((image(x), n) for x, n in xs)) for c, xs in formula.terms))


def _occurring(names: tuple[str, ...], diagram: Json) -> list[str]:
    text = json.dumps(diagram)
    return [name for name in names if name in text and re.search(rf"(\b|\\[nt]){name}\b", text)]


def _from_version_1(diagram: Json) -> Json:
    """Bring the keys of a diagram up from version 1.

    That version took D, I, Pi and Epsilon for the user's own symbols, and SP for SPD.
    """
    text = re.sub(r"\bSP(?=[\[(])", "SPD", json.dumps(diagram))
    return {**json.loads(text), "symbols": _occurring(SPECIAL_NAMES, diagram)}


def _from_version_2(diagram: Json) -> Json:
    """Bring the keys of a diagram up from version 2.

    That version took E and the like for symbols, and so it did I and Pi in a mass.
    """
    integrals = [
        {**x, "numerator": _bare(x["numerator"]), "coefficient": _bare(x["coefficient"])}
        for x in diagram["integrals"]
    ]
    own_symbols = [*diagram.get("symbols", ()), *_occurring(REFUSED_NAMES, diagram)]
    texts = (t for x in integrals for t in (*x["propagators"], x["numerator"], x["coefficient"]))
    for text in texts:
        if re.search(r"\b(I|Pi)\b", text):
            own_symbols += sorted({"I", "Pi"}.intersection(names_in_masses(parse(text).tree)))
    symbols = {"symbols": list(dict.fromkeys(own_symbols))} if own_symbols else {}
    return {**diagram, "integrals": integrals, **symbols}


def _bare(text: str) -> str:
    """Return an expression without the program around it.

    Version 2 took the one expression out of a FORM program, and ignored all else.
    """
    if ";" not in text:
        return text
    joined = re.sub(r"\\[ \t]*\r?\n\s*", "", text)
    declared = " ".join(_DECLARATION.findall(joined)).replace(",", " ").split()
    if form.is_log(joined):
        body = form.printed_in(joined)
    elif declared:
        code = re.sub(r"^\* .*$", "", joined, flags=re.MULTILINE)
        body = form.only_expression(re.findall(rf"^Local {form.ASSIGNMENT}", code, re.MULTILINE))
        body = re.sub(r"\bD\b", "[D]", body) if "D" in declared else body
    elif "(*" not in joined and (found := re.findall(rf"(?:^|(?<=;))\s*{form.ASSIGNMENT}", joined)):
        body = form.only_expression(found)
    else:
        return text
    return f"F = {' '.join(body.split())};"
