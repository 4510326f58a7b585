"""Formulas as text in the input syntax, and for FORM, Mathematica and LaTeX."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain, count, islice
from typing import cast

from flint import fmpq

from smallq.algebra.formula import Atom, Formula, LongSum, Rounded, Term
from smallq.algebra.ring import degrees_of, generators_of
from smallq.families.symmetries import VacuumFamily

Base = Atom | Formula | str
_FRACTION = re.compile(r"/([0-9]+)(\*[^ ]+)")


_LONGEST_LATEX, _ROWS_SHOWN = 1500, 6


class Printer:
    """This is the input syntax. Subclasses change how names, atoms and operations are spelt."""

    times = "*"
    between_long_terms = " "

    def formula(self, formula: Formula) -> str:
        if isinstance(formula, LongSum):
            return self.long_sum(formula)
        return self.term_by_term(formula)

    def long_sum(self, formula: LongSum) -> str:
        """Return the text of a long sum, from what FLINT prints: 3/4*v0^2 becomes 3*k.q^2/4."""
        polynomial = formula.polynomial
        text = str(polynomial).replace("v", "\0")
        if "/" in text:
            text = _FRACTION.sub(r"\2/\1", text).replace(" 1*", " ")
            text = re.sub(r"^(-?)1\*", r"\1", text)
        for sign in "+-":
            text = text.replace(f" {sign} ", f"{self.between_long_terms}{sign} ")
        held, names = degrees_of(polynomial), polynomial.context().names()
        # No name that is replaced may be the start of a later one.
        pairs = zip(names, generators_of(polynomial), strict=True)
        for name, generator in sorted(pairs, key=lambda pair: -len(pair[0])):
            if generator in held:
                text = text.replace(name.replace("v", "\0"), self.base(cast(Base, generator)))
        return text

    def term_by_term(self, formula: Formula) -> str:
        parts = [
            f"{'-' if term.coefficient < 0 else '+'} {self.term(term)}" for term in formula.terms
        ]
        if not parts:
            return "0"
        parts[0] = parts[0].replace(" ", "", 1).removeprefix("+")
        return self.join(parts)

    def join(self, parts: Sequence[str]) -> str:
        return " ".join(parts)

    def term(self, term: Term) -> str:
        """Return the term without its sign."""
        above = [self.power(base, power) for base, power in term.factors if power > 0]
        below = [self.power(base, -power) for base, power in term.factors if power < 0]
        size = abs(term.coefficient)
        above = above if size.p == 1 and above else [str(size.p), *above]
        below = below if size.q == 1 else [str(size.q), *below]
        return self.fraction(above, below) if below else self.times.join(above)

    def fraction(self, above: Sequence[str], below: Sequence[str]) -> str:
        divisor = below[0] if len(below) == 1 else f"({self.times.join(below)})"
        return f"{self.times.join(above)}/{divisor}"

    def power(self, base: Base, power: int) -> str:
        return self.base(base) if power == 1 else f"{self.base(base)}^{power}"

    def base(self, base: Base) -> str:
        if isinstance(base, Formula):
            return self.bracketed(self.formula(base))
        if isinstance(base, Atom):
            return self.decimal(base.name) if isinstance(base, Rounded) else self.atom(base)
        return self.dot(*base.split(".")) if "." in base else self.name(base)

    def decimal(self, digits: str) -> str:
        return digits

    def bracketed(self, inner: str) -> str:
        return f"({inner})"

    def arguments(self, atom: Atom) -> list[str]:
        return [self.name(x) if isinstance(x, str) else self.formula(x) for x in atom.arguments]

    def name(self, name: str) -> str:
        return name

    def dot(self, *vectors: str) -> str:
        return ".".join(map(self.name, vectors))

    def atom(self, atom: Atom) -> str:
        arguments = self.arguments(atom)
        if atom.name == "component":
            return f"{arguments[0]}({arguments[1]})"
        if atom.name == "power":
            return f"({arguments[0]})^({arguments[1]})"
        return f"{atom.name}({','.join(arguments)})" if arguments else atom.name


class TextPrinter(Printer):
    def __init__(self, formulas: Iterable[Formula] = ()) -> None:
        self._formulas = list(formulas)

    @cached_property
    def _names(self) -> set[str]:
        return {x for formula in self._formulas for x in formula.leaves() if isinstance(x, str)}

    def atom(self, atom: Atom) -> str:
        if atom.name == "i":
            return "i_"
        # A user's symbol may have the name of a constant, such as pi.
        is_ambiguous = not atom.arguments and atom.name in self._names
        return super().atom(atom) + ("()" if is_ambiguous else "")


def _spelt_out(name: str) -> str:
    """Spell any name in ASCII, one to one as long as the name has no $."""
    return "".join(c if c.isascii() else f"${ord(c):x}$" for c in name)


def _in_numbers(name: str) -> str:
    return _spelt_out(name).replace("$", ":")


def _greek_name(letter: str) -> str | None:
    """Return the name of a Greek letter, such as mu or Delta."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not found:
        return None
    word = found[2].replace("LAMDA", "LAMBDA")
    return word.title() if found[1] == "CAPITAL" else word.lower()


def _transliterated(name: str) -> str:
    """Write Greek letters by their names, and other letters without their accents."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return "".join(_greek_name(letter) or letter for letter in letters)


class FormPrinter(Printer):
    """This prints formulas for FORM.

    Names that FORM would refuse or mistake for one of our functions go in square brackets.
    """

    between_long_terms = "\n    "

    def __init__(self, formulas: Iterable[Formula], functions: Iterable[str] = ()) -> None:
        """Prepare the names in these formulas.

        `functions` are declared beside those in the formulas.
        """
        leaves = [leaf for formula in formulas for leaf in formula.leaves()]
        self._atoms = [
            leaf for leaf in leaves if isinstance(leaf, Atom) and not isinstance(leaf, Rounded)
        ]
        self._names = [leaf for leaf in leaves if isinstance(leaf, str)]
        special = ("pi", "i", "g", "component", "pattern", "power")
        self._functions = sorted(
            {atom.name for atom in self._atoms} - set(special) | set(functions)
        )
        words = {word for name in self._names for word in name.split(".")}
        words |= {x for atom in self._atoms for x in atom.arguments if isinstance(x, str)}
        taken = {*words, *self._functions, "d", "eps"}
        self._spellings: dict[str, str] = {}
        for word in sorted(word for word in words if not word.isascii()):
            stem = _transliterated(word)
            if stem.isascii():
                options = chain([stem], (f"{stem}{number}" for number in count(2)))
                self._spellings[word] = next(x for x in options if x not in taken)
                taken.add(self._spellings[word])

    def declarations(self) -> list[str]:
        vectors = {v for name in self._names if "." in name for v in name.split(".")}
        indices = set()
        symbols = {self.name(name) for name in self._names if "." not in name} | {"d"}
        for atom in self._atoms:
            words = [x for x in atom.arguments if isinstance(x, str)]
            if atom.name == "pattern":
                symbols.add(self.atom(atom))
            vectors |= set(words[:1] if atom.name == "component" else ())
            indices |= set(words[atom.name == "component" :] if atom.name != "pattern" else ())
        groups = {
            "Symbols": sorted(symbols),
            "Vectors": sorted(map(self.name, vectors)),
            "Indices": [f"{self.name(index)}=d" for index in sorted(indices)],
            "CFunctions": self._functions,
        }
        remarks = [f"* {self.name(x)} stands for {_in_numbers(x)}" for x in self._spellings]
        lists = [f"{word} {', '.join(names)};" for word, names in groups.items() if names]
        return [*remarks, *lists]

    def join(self, parts: Sequence[str]) -> str:
        return ("\n    " if sum(map(len, parts)) > 70 else " ").join(parts)

    def fraction(self, above: Sequence[str], below: Sequence[str]) -> str:
        # FORM multiplies out a product of sums under one fraction bar.
        return "/".join([self.times.join(above), *below])

    def decimal(self, digits: str) -> str:
        _, figures, power = Decimal(digits).as_tuple()
        return "".join(map(str, figures)) + (f"*10^({power})" if power else "")

    def name(self, name: str) -> str:
        name = self._spellings.get(name, name)
        is_plain = re.fullmatch("[A-Za-z][A-Za-z0-9]*", name) and name not in self._functions
        return name if is_plain else f"[{_in_numbers(name)}]"

    def atom(self, atom: Atom) -> str:
        if atom.name == "pattern":
            return f"[{atom.arguments[0]}]"
        renamed = {"pi": "pi_", "i": "i_", "g": "d_"}.get(atom.name, atom.name)
        return super().atom(Atom(renamed, atom.arguments))


class MathematicaPrinter(Printer):
    """This prints formulas for Mathematica.

    Built-in names start with a capital, so such a name gets a context of its own.
    """

    def name(self, name: str) -> str:
        name = "".join(map(self._letter, name))
        return f"user`{name}" if name[0].isupper() or name[0] == "$" else name

    def decimal(self, digits: str) -> str:
        mantissa, _, power = digits.partition("e")
        return f"{mantissa}`{len(Decimal(digits).as_tuple().digits)}" + (
            f"*^{int(power)}" if power else ""
        )

    def head(self, name: str) -> str:
        """Return the head of a family.

        No built-in name is a letter with digits, but for a few letters.
        """
        return name if re.fullmatch("[ABFGHJLMP-Z]|[A-Z][0-9]+", name) else self.name(name)

    def _letter(self, letter: str) -> str:
        greek = _greek_name(letter)
        if greek is None or greek not in _GREEK.split():  # Mathematica's small pi is the number.
            return _spelt_out(letter).replace("_", "$")
        return rf"\[Capital{greek}]" if greek[0].isupper() else rf"\[{greek.title()}]"

    def dot(self, *vectors: str) -> str:
        return f"SPD[{', '.join(map(self.name, vectors))}]"

    def atom(self, atom: Atom) -> str:
        arguments = ", ".join(self.arguments(atom))
        match atom.name:
            case "pi" | "i":
                return atom.name.title()
            case "Cl2":
                return f"Im[PolyLog[2, Exp[I*{arguments}]]]"
            case "indices":
                return f"{{{arguments}}}"
            case "EulerGamma":
                return atom.name
        heads = {"g": "MTD", "component": "FVD", "log": "Log", "zeta": "Zeta", "sqrt": "Sqrt"}
        heads |= {name: name.title() for name in ("power", "gamma", "exp")} | {"polylog": "PolyLog"}
        head = heads.get(atom.name, f"smallq`{atom.name}")
        return f"{head}[{arguments}]" if arguments else head


_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


class LatexPrinter(Printer):
    times = r"\,"

    def long_sum(self, formula: LongSum) -> str:
        return self.term_by_term(formula)

    def fraction(self, above: Sequence[str], below: Sequence[str]) -> str:
        return rf"\frac{{{self.times.join(above)}}}{{{self.times.join(below)}}}"

    def power(self, base: Base, power: int) -> str:
        return self.base(base) if power == 1 else f"{{{self.base(base)}}}^{{{power}}}"

    def bracketed(self, inner: str) -> str:
        return rf"\left({inner}\right)"

    def decimal(self, digits: str) -> str:
        return re.sub(r"e\+?(-?[0-9]+)", r" \\cdot 10^{\1}", digits)

    def name(self, name: str) -> str:
        if name == "eps":
            return r"\varepsilon"
        match = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|([0-9]+))", name)
        if not match:
            return self._word(name)
        return f"{self._word(match[1])}_{{{match[3] or self._word(match[2])}}}"

    def parameter(self, name: str) -> str:
        """Return a symbol, a product of two vectors, a square, or else any text."""
        if not re.fullmatch(r"\w+(\.\w+|\^2)?", name):
            return math_text(name)
        return self.power(name.removesuffix("^2"), 2 if name.endswith("^2") else 1)

    def _word(self, word: str) -> str:
        letters = "".join(map(self._letter, word))
        if word in _GREEK.split():
            return f"{{\\{word}}}"
        return letters if len(word) == 1 else rf"\mathit{{{letters}}}"

    def _letter(self, letter: str) -> str:
        if letter.isascii():
            return r"\_" if letter == "_" else letter
        if (greek := _greek_name(letter)) in [*_GREEK.split(), "pi"]:
            return f"{{\\{greek}}}"
        return rf"\mathrm{{U{ord(letter):04X}}}"

    def dot(self, *vectors: str) -> str:
        return "(" + r" \cdot ".join(map(self.name, vectors)) + ")"

    def atom(self, atom: Atom) -> str:
        arguments = self.arguments(atom)
        match atom.name:
            case "pi":
                return r"\pi"
            case "EulerGamma":
                return r"\gamma_{E}"
            case "power":
                return f"{self.bracketed(arguments[0])}^{{{arguments[1]}}}"
            case "sqrt":
                return rf"\sqrt{{{arguments[0]}}}"
            case "g":
                return f"g^{{{' '.join(arguments)}}}"
            case "component":
                return f"{{{arguments[0]}}}^{{{arguments[1]}}}"
            case "indices":
                return rf"\{{{', '.join(arguments)}\}}"
            case "polylog":
                return rf"\mathrm{{Li}}_{{{arguments[0]}}}{self.bracketed(arguments[1])}"
            case "Phi":
                return rf"\Phi_{{{arguments[0]}}}{self.bracketed(', '.join(arguments[1:]))}"
        heads = {"log": r"\ln", "zeta": r"\zeta", "Cl2": r"\mathrm{Cl}_2", "gamma": r"\Gamma"}
        head = heads.get(atom.name, rf"\mathrm{{{atom.name}}}")
        return head + self.bracketed(", ".join(arguments)) if arguments else head


def text(formula: Formula) -> str:
    return TextPrinter([formula]).formula(formula)


def latex(formula: Formula) -> str:
    return LatexPrinter().formula(formula)


def latex_start(formula: Formula) -> str:
    """Return the first terms of a formula, as far as they fill a few rows."""
    shown = ""
    for end in range(1, len(formula.terms) + 1):
        if len(longer := latex(Formula(formula.terms[:end]))) > _LONGEST_LATEX:
            return shown + r" + \ldots" * bool(shown) or r"\ldots"
        shown = longer
    return shown or "0"


def latex_rows(rows: Iterable[str]) -> str:
    """Return the first few, aligned at their & signs, for a notebook."""
    shown = list(islice(rows, _ROWS_SHOWN + 1))
    shown[_ROWS_SHOWN:] = [r"&\ldots"] * (len(shown) > _ROWS_SHOWN)
    return r"$$\begin{aligned}" + r" \\ ".join(shown) + r"\end{aligned}$$"


def math_text(text: str) -> str:
    """Escape any text for math mode.

    Signs stay outside the words, where MathJax knows no escapes.
    """
    signs = {"\\": r"\backslash ", "^": r"\hat{}", "~": r"\sim "}
    parts = re.split(r"([\\^~{}$&#%_<>])", text)
    words = (rf"\text{{{x}}}" if x else "" for x in parts[::2])
    escaped = (x if x in "<>" else signs.get(x, f"\\{x}") for x in parts[1::2])
    return "".join(word + sign for word, sign in zip(words, [*escaped, ""], strict=True))


def momentum(weights: Sequence[fmpq], names: Sequence[str]) -> Formula:
    pairs = zip(weights, names, strict=True)
    return Formula(tuple(Term(fmpq(weight), ((name, 1),)) for weight, name in pairs if weight))


def momentum_text(weights: Sequence[fmpq], names: Sequence[str]) -> str:
    return text(momentum(weights, names))


def propagator_text(weights: Sequence[fmpq], names: Sequence[str], mass: Formula) -> str:
    shown = momentum_text(weights, names)
    square = f"{shown}^2" if shown.isidentifier() else f"({shown})^2"
    return f"{square} - {text(Formula.number(1) * mass)}" if mass else square


def family_text(family: VacuumFamily) -> list[str]:
    """Return the propagators of a family, in the loop momenta k1, k2, ..."""
    names = [f"k{n + 1}" for n in range(family.loops)]
    pairs = zip(family.momenta, family.masses, strict=True)
    return [propagator_text(k, names, mass) for k, mass in pairs]
