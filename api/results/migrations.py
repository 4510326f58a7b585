"""The diagram of an older saved series, rewritten so that it reads as it did when it was saved.

The coefficients in the file belong to that reading.
"""

import json
import re

from smallq.reading.expressions import form
from smallq.reading.expressions.foreign import REFUSED_NAMES
from smallq.reading.expressions.grammar import parse
from smallq.reading.expressions.notation import SPECIAL_NAMES, names_in_masses
from smallq.rewrite.borders import Json

_DECLARATION = re.compile(r"^(?:Symbols|Vectors|Indices|CFunctions) ([^;]*);", re.MULTILINE)


def migrated(diagram: Json, version: int) -> Json:
    for migration in (_from_version_1, _from_version_2)[version - 1 :]:
        diagram = migration(diagram)
    return diagram


def needs_version_3(diagram: Json) -> bool:
    """Whether version 2 lacks one of its keys, or the migration from that could change it."""
    if "dimensionality" in diagram or "small" in diagram:
        return True
    return ";" in json.dumps(diagram) or bool(_occurring(("I", "Pi", *REFUSED_NAMES), diagram))


def _occurring(names: tuple[str, ...], diagram: Json) -> list[str]:
    text = json.dumps(diagram)
    return [name for name in names if name in text and re.search(rf"(\b|\\[nt]){name}\b", text)]


def _from_version_1(diagram: Json) -> Json:
    """That version took D, I, Pi and Epsilon for the user's own symbols, and SP for SPD."""
    text = re.sub(r"\bSP(?=[\[(])", "SPD", json.dumps(diagram))
    return {**json.loads(text), "symbols": _occurring(SPECIAL_NAMES, diagram)}


def _from_version_2(diagram: Json) -> Json:
    """That version took E and the like for symbols, and so it did I and Pi in a mass."""
    integrals = [
        {**x, "numerator": _bare(x["numerator"]), "coefficient": _bare(x["coefficient"])}
        for x in diagram["integrals"]
    ]
    own = [*diagram.get("symbols", ()), *_occurring(REFUSED_NAMES, diagram)]
    texts = (t for x in integrals for t in (*x["propagators"], x["numerator"], x["coefficient"]))
    for text in texts:
        if re.search(r"\b(I|Pi)\b", text):
            own += sorted({"I", "Pi"}.intersection(names_in_masses(parse(text).tree)))
    symbols = {"symbols": list(dict.fromkeys(own))} if own else {}
    return {**diagram, "integrals": integrals, **symbols}


def _bare(text: str) -> str:
    """Version 2 took the one expression out of a FORM program, and ignored all else."""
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
