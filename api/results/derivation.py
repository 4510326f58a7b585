"""What `derive` returns."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from smallq.algebra.formula import Formula
from smallq.algebra.pickling import Portable
from smallq.families.family import Indices
from smallq.families.master import Master
from smallq.families.symmetries import VacuumFamily, symmetries
from smallq.reading.families import WrittenLines
from smallq.reduction.derivation.completion import Derived, rule_set_of
from smallq.reduction.derivation.scales import named_invariants, named_masses
from smallq.reduction.masters.master import name_of
from smallq.rewrite.language.rule import RuleSet
from smallq.runtime.files import FilePath, write_file
from smallq.writing.form_rules import form_name, form_procedure
from smallq.writing.printers import family_text, latex_rows, latex_start, text
from smallq.writing.rule_file import rule_file
from smallq.writing.seals import FORM_SEAL, PYTHON_SEAL, RULE_FILE

_FORM_ENDINGS = (".frm", ".h", ".prc")


class Derivation(Portable):
    """This is a family with its rules. Lines are counted from zero, in the order of `lines`.

    Attributes:
        lines: The propagators. Beside the diagram's own there are as many more as make them a basis
            of the scalar products. Those of bubbles are in the loop momenta k1, k2, ...
        scales: With legs, the mass or invariant that each variable of the rules stands for.
        symmetries: The permutations of the lines that leave every bubble as it is. With legs the
            rules need none, and there is only the one that changes nothing.
        scaleless: An integral is zero if its positive indices all lie within one of these, or
            within an image of one.
        masters: The indices of each, with the name that results give it.
        unproved: The sectors where it is not proved that each integral has a rule or is a master.
    """

    def __init__(self, family: VacuumFamily | WrittenLines, derived: Derived) -> None:
        self._derived, self.scaleless = derived, list(derived.scaleless)
        self.unproved = list(derived.unproved)
        self._names: dict[Indices, Formula] = {}
        if isinstance(family, WrittenLines):
            self.lines, self.symmetries = family.propagators, [(*range(len(family.propagators)),)]
            self.masters = {x: _product_text(self.lines, x) for x in derived.masters}
            scales = named_masses(family.family) | named_invariants(family.family)
        else:
            self.lines, self.symmetries = family_text(family), symmetries(family)
            self._names = {x: name_of(Master(family, x)).formula for x in derived.masters}
            self.masters, scales = {x: text(name) for x, name in self._names.items()}, {}
        variables = derived.ordering.family.ring
        self.scales = {x: text(Formula.expanded(y)) for x, y in scales.items() if x in variables}

    @cached_property
    def rules(self) -> RuleSet:
        """These rules take every integral to the masters, once it is the lowest of its images."""
        return rule_set_of(self._derived, certified=True)

    def save(self, path: FilePath) -> None:
        """Write the rules as a rule file, or as a procedure for FORM, atomically.

        Args:
            path: The file, which is for FORM if it ends in .frm, .h or .prc. One that exists is
                replaced only if this method wrote it, and nobody has edited it since.
        """
        if Path(path).suffix.lower() in _FORM_ENDINGS:
            scales = (f"where {form_name(x)} = {value}" for x, value in self.scales.items())
            lines = [" ".join(x.split()) for x in (*self.lines, *scales)]
            content = FORM_SEAL.put_on(form_procedure(self._derived, lines).encode())
        else:
            content = PYTHON_SEAL.put_on(rule_file(self.rules, self.masters).encode())
        write_file(path, content, RULE_FILE)

    def __repr__(self) -> str:
        return f"<Derivation with {len(self.lines)} lines and {len(self.masters)} masters>"

    def _repr_latex_(self) -> str:
        names = {x: f"= {latex_start(name)}" for x, name in self._names.items()}
        return latex_rows(f"B({','.join(map(str, x))}) &{names.get(x, '')}" for x in self.masters)


def _product_text(lines: Sequence[str], indices: Indices) -> str:
    powers = (f"({line})^({-index})" for line, index in zip(lines, indices, strict=True) if index)
    return "*".join(powers)
