"""The arguments of pySecDec's loop integrals, which leave more unsaid than a diagram file."""

import re
from collections.abc import Iterator, Sequence

from flint import fmpq

from smallq import limits
from smallq.algebra.errors import SmallqError
from smallq.algebra.ring import Ring, constant_of
from smallq.families.diagram import Source
from smallq.families.family import USUAL_DIMENSION
from smallq.reading.expressions.definitions import value_key
from smallq.reading.expressions.evaluator import Evaluator, Vocabulary
from smallq.reading.expressions.grammar import parse
from smallq.reading.expressions.nodes import NAME, Node, difference
from smallq.reading.expressions.notation import Notation
from smallq.reading.expressions.vectors import is_vector, mark, seeming_functions, vectors_in
from smallq.runtime.errors import InputError

Rules = list[list[str]]


def _words(*texts: str) -> set[str]:
    return {word for text in texts for word in re.findall(rf"(?<![\w.]){NAME}|(?<=\.){NAME}", text)}


def _in_integrals(source: Source) -> set[str]:
    texts = (
        [*x["propagators"], *x["powers"], x["numerator"], x["coefficient"]]
        for x in source["integrals"]
    )
    return _words(*(text for integral_texts in texts for text in integral_texts))


def _trees(texts: Sequence[str], source: Source) -> Iterator[Node]:
    """Return the trees of the texts that can be read.

    The builder says what is wrong with the others, and where.
    """
    loops = [name for entry in source["integrals"] for name in entry["loop_momenta"]]
    declared = [*loops, *source["external_momenta"], *source["values"], *source.get("symbols", ())]
    for text in texts:
        try:
            written = parse(text)
            yield Notation([written], declared, source.get("Lorentz_indices", ()))(written.tree)
        except SmallqError:
            continue


def external_momenta(source: Source, rules: Rules) -> list[str]:
    """Return the names that the integrals use as vectors, though no key declares them."""
    entries = source["integrals"]
    loops = [name for entry in entries for name in entry["loop_momenta"]]
    lines = list(_trees([text for entry in entries for text in entry["propagators"]], source))
    numerators = list(_trees([entry["numerator"] for entry in entries], source))
    valued = {key.removesuffix("^2") for key in source["values"]}
    valued |= {left for left, right in rules if not _words(right)}
    found = vectors_in([*lines, *numerators], loops, valued, lines)
    related = _words(*(left for left, _ in (*source["kinematics"], *rules)))
    for name in seeming_functions([*lines, *numerators]):
        if name not in related and name not in loops:
            raise InputError(
                f"{name}(...) looks like a function, which smallq does not have; write a plain "
                "symbol for its value, or list it under external_momenta if it is a vector"
            )
    return sorted((name for name in found if name not in loops), key=lambda x: (len(x), x))


def distinct_legs(legs: list[tuple[str, str]], rules: Rules) -> tuple[list[tuple[str, str]], Rules]:
    """Return the legs of a graph, each with a momentum of its own, and the rules that count for
    them.

    pySecDec conserves no momentum. With up to three legs it reads nothing but their squares, so
    its users repeat a name, and do not mind the signs of the other products.
    """
    squares = {
        value_key(left).removesuffix("^2"): right
        for left, right in rules
        if value_key(left).endswith("^2")
    }
    names = [name for name, _ in legs]
    if len(legs) > 3 or not all(name in squares for name in names):
        return legs, rules
    kept = [x for x in rules if len(_words(x[0]) & {*names}) < 2]
    for n, (name, vertex) in enumerate(legs):
        if len(legs) == 3 and name in names[:n]:
            legs = [*legs[:n], (f"{name}_{n + 1}", vertex), *legs[n + 1 :]]
            kept.append([f"{name}_{n + 1}^2", squares[name]])
    return legs, kept


def sorted_rules(rules: Rules, source: Source) -> tuple[Rules, Rules]:
    """Return the replacement rules as kinematics and as values, without those that nothing uses.

    A momentum that a rule ties to the others joins `external_momenta`.
    """
    vectors = dict.fromkeys(source["external_momenta"])
    for left, right in rules * 2:
        sides = list(_trees([left, right], source))
        if len(sides) == 2 and sides[0].kind == "name" and is_vector(difference(*sides), vectors):
            mark(difference(*sides), vectors)
    source["external_momenta"] = list(vectors)
    kinematics = [rule for rule in rules if (words := _words(rule[0])) and words <= vectors.keys()]
    used = _in_integrals(source) | _words(
        *(x for rule in (*kinematics, *source["kinematics"]) for x in rule)
    )
    used |= _words(*source["values"].values())
    others, values = [rule for rule in rules if rule not in kinematics], rules[:0]
    while needed := [rule for rule in others if _words(rule[0]) <= used]:
        others = [rule for rule in others if rule not in needed]
        used |= _words(*(right for _, right in needed))
        for rule in needed:
            is_value = re.fullmatch(rf"{NAME}(\^2)?", value_key(rule[0]))
            (values if is_value else kinematics).append(rule)
    return kinematics, values


def regulated(dimension: str, regulators: Sequence[str]) -> tuple[fmpq, str] | None:
    """Return the number and the regulator, if the dimension is a number less twice a regulator."""
    written, vocabulary = parse(dimension), Vocabulary()
    vocabulary.add(tree := Notation([written])(written.tree))
    ring = Ring([*vocabulary.generators([]), *(x for x in regulators if x != "eps")])
    value = Evaluator(ring, {}, dimension=0).scalar(tree)
    for name in regulators:
        rest = value + (-ring["d"] if name == "eps" else 2 * ring[name])
        if (
            rest.numerator.is_constant()
            and rest.denominator.is_one()
            and "d" not in vocabulary.names
        ):
            return limits.like_a_dimension("the dimension", constant_of(rest.numerator)), name
    return (fmpq(USUAL_DIMENSION), "eps") if value == ring["d"] else None


def base_dimension(source: Source) -> fmpq:
    """Return the d at which eps is zero."""
    found = regulated(source["dimensionality"], ["eps"]) if "dimensionality" in source else None
    return found[0] if found else fmpq(USUAL_DIMENSION)


def regulator_values(name: str, source: Source) -> Rules:
    """Return the regulator in terms of eps, if it has another name."""
    return [[name, "eps"]] if name != "eps" and name in _in_integrals(source) else []


def analytic_regulators(regulators: Sequence[str], source: Source) -> list[str]:
    powers = _words(*(text for entry in source["integrals"] for text in entry["powers"]))
    return [name for name in regulators if name in powers]
