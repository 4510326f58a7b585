"""What `derive` returns."""

from functools import cached_property

from smallq.algebra.pickling import Portable
from smallq.families.master import Master
from smallq.families.symmetries import VacuumFamily, symmetries
from smallq.reduction.derivation.completion import Derived, rule_set_of
from smallq.reduction.masters.master import name_of
from smallq.rewrite.language.rule import RuleSet
from smallq.runtime.files import FilePath, write_file
from smallq.writing.printers import family_text, latex_rows, latex_start, text
from smallq.writing.rule_file import rule_file
from smallq.writing.seals import PYTHON_SEAL, RULE_FILE


class Derivation(Portable):
    """This is a vacuum family with its rules. Lines are counted from zero, in the order of `lines`.

    Attributes:
        lines: The propagators, in the loop momenta k1, k2, ... Beside the diagram's own there are
            as many more as make their squares a basis of the scalar products.
        symmetries: The permutations of the lines that leave every bubble as it is.
        scaleless: A bubble is zero if its positive indices all lie within one of these, or
            within an image of one.
        masters: The indices of each, with the name that results give it.
    """

    def __init__(self, family: VacuumFamily, derived: Derived) -> None:
        self._derived = derived
        self.lines = family_text(family)
        self.symmetries = symmetries(family)
        self.scaleless = list(derived.scaleless)
        self._names = {x: name_of(Master(family, x)).formula for x in derived.masters}
        self.masters = {indices: text(name) for indices, name in self._names.items()}

    @cached_property
    def rules(self) -> RuleSet:
        """These rules take every bubble to the masters, once it is the lowest of its symmetric
        images.
        """
        return rule_set_of(self._derived, certified=True)

    def save(self, path: FilePath) -> None:
        """Write the rules as a rule file, atomically.

        Args:
            path: The file. One that exists is replaced only if this method wrote it, and nobody
                has edited it since.
        """
        code = rule_file(self.rules, self.masters).encode()
        write_file(path, PYTHON_SEAL.put_on(code), RULE_FILE)

    def __repr__(self) -> str:
        return f"<Derivation with {len(self.lines)} lines and {len(self.masters)} masters>"

    def _repr_latex_(self) -> str:
        rows = (
            f"B({','.join(map(str, x))}) &= {latex_start(name)}" for x, name in self._names.items()
        )
        return latex_rows(rows)
