"""Saved series: JSON with the diagram, a format version and a checksum."""

import contextlib
import hashlib
import json
import os
import pathlib
import re
import shutil
from collections.abc import Mapping
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.diagrams.bubbles import Weights
from smallq.diagrams.model import Diagram
from smallq.operations.options import Path
from smallq.reading.diagram import from_source
from smallq.reading.expressions.notation import SPECIAL_NAMES
from smallq.results.series import Series
from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, terms_of
from smallq.rewrite.errors import InputError

FORMAT, VERSION = "smallq-series", 2
_ARGUMENT_COUNTS = {"Tadpole": 1, "Sunset": 3, "Jacobian": 1}


def _polynomial(polynomial: fmpq_mpoly) -> list[Any]:
    return [[str(c), {str(g): n for g, n in powers.items()}] for powers, c in terms_of(polynomial)]


def _rational(text: str) -> fmpq:
    if not isinstance(text, str) or not text.lstrip("-").replace("/", "", 1).isdigit():
        raise ValueError("not a rational number")
    return fmpq(text)


def _read_polynomial(terms: Any, ring: Ring) -> fmpq_mpoly:
    return ring.sum(ring.monomial(powers) * _rational(text) for text, powers in terms)


def encoded(series: Series) -> dict[str, Any]:
    ring = series.diagram.scalars

    def atom(item: Any) -> list[Any]:
        return [
            item.name,
            *(_polynomial(x.evaluate(ring.__getitem__, ring.one)) for x in item.arguments),
        ]

    def weight(value: Any) -> dict[str, Any]:
        if isinstance(value, RationalFunction):
            return {
                "numerator": _polynomial(value.numerator),
                "denominator": _polynomial(value.denominator),
            }
        return {"eps": [str(coefficient) for coefficient in value.coeffs()]}

    def orders(part: Series) -> list[Any]:
        return [
            [
                {"powers": list(key), "master": [*map(atom, master)], **weight(value)}
                for key, weights in sorted(part._weights(degree).items())
                for master, value in weights.items()
            ]
            for degree in range(part.order + 1)
        ]

    content = {
        "diagram": dict(series.diagram.source),
        "variables": list(series.variables),
        "eps": series.eps,
        "pole": series._pole,
        "method": series.method,
        "orders": orders(series),
        **({"scales": [*map(orders, series._scales)]} if series._scales else {}),
    }
    return {"format": FORMAT, "version": VERSION, "sha256": _checksum(content), "series": content}


def _checksum(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _as_in_version_1(keys: Mapping[str, object]) -> dict[str, object]:
    """That version took D, I, Pi and Epsilon for the user's own symbols, and SP for SPD."""
    text = re.sub(r"\bSP(?=[\[(])", "SPD", json.dumps(keys))
    own = [name for name in SPECIAL_NAMES if re.search(rf"(\b|\\[nt]){name}\b", text)]
    return {**json.loads(text), "symbols": own}


def decoded(data: Mapping[str, Any]) -> Series:
    content = data["series"]
    if _checksum(content) != data["sha256"]:
        raise ValueError("its checksum does not match")
    diagram = from_source(
        _as_in_version_1(content["diagram"]) if data["version"] == 1 else content["diagram"]
    )
    ring = diagram.scalars
    if list(diagram.variables) != content["variables"]:
        raise ValueError("its variables are not those of its diagram")

    def atom(name: str, *arguments: Any) -> Atom:
        if _ARGUMENT_COUNTS[name] != len(arguments):
            raise ValueError(f"{name} has the wrong arguments")
        return Atom(name, tuple(Formula.expanded(_read_polynomial(x, ring)) for x in arguments))

    def weight(entry: Mapping[str, Any]) -> Any:
        if "eps" in entry:
            return fmpq_poly([*map(_rational, entry["eps"])])
        return RationalFunction(
            *(_read_polynomial(entry[k], ring) for k in ("numerator", "denominator"))
        )

    def orders(listed: Any) -> list[Weights]:
        return [
            {(tuple(e["powers"]), tuple(atom(*a) for a in e["master"])): weight(e) for e in entries}
            for entries in listed
        ]

    eps = None if content["eps"] is None else int(content["eps"])
    method, pole = str(content["method"]), int(content["pole"])
    scales = [*map(orders, content.get("scales", []))]
    return Series(diagram, eps, method, pole, orders(content["orders"]), scales)


def load_series(path: Path) -> Series:
    """Open a saved series. A damaged file raises InputError."""
    try:
        data = json.loads(pathlib.Path(path).read_bytes())
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f"{path} is not a saved series; `expand -o` writes those")
        if data["version"] not in (1, VERSION):
            raise InputError(
                f"{path} has format version {data['version']}, and needs a newer smallq"
            )
        return decoded(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        AttributeError,
        RecursionError,
    ) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def save(series: Series, path: Path) -> None:
    write_atomically(path, json.dumps(encoded(series), separators=(",", ":")) + "\n")


def write_atomically(path: Path, text: str) -> None:
    """Whatever happens, the file has either its old content or the new."""
    target = pathlib.Path(path).resolve()
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("w", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, temporary)
                with contextlib.suppress(PermissionError, AttributeError):  # Not on every system.
                    os.chown(temporary, (status := target.stat()).st_uid, status.st_gid)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def same_diagram(first: Diagram, second: Diagram) -> bool:
    """Whether two diagrams are the same integrals, however they were written."""

    def meaning(diagram: Diagram) -> Any:
        integrals = [
            (
                sorted(
                    (repr((x.loop, x.external, x.power)), repr(_polynomial(x.mass)))
                    for x in integral.lines
                ),
                _polynomial(integral.numerator),
                _polynomial(integral.denominator),
            )
            for integral in diagram.integrals
        ]
        gram = [[*map(_polynomial, row)] for row in diagram.gram]
        return diagram.variables, gram, integrals, _polynomial(diagram.divisor)

    return bool(meaning(first) == meaning(second))
