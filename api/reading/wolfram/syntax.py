"""The grammar of the Wolfram Language, as far as input files use it: from text to expressions.

The operators stand in the order of their precedence in Wolfram's tutorial "Operator Input Forms".
As in Mathematica, each becomes a head with arguments, so that a -> b is Rule[a, b].
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, cast

import lark
from flint import fmpq
from lark.parsers.lalr_interactive_parser import InteractiveParser

from smallq import limits
from smallq.reading.expressions.grammar import decimal
from smallq.reading.lexing import nested, unexpected, without_comments
from smallq.reading.text import excerpt, located, normalised
from smallq.runtime.errors import InputError

_GRAMMAR = r"""
?compound: put | compound ";" put -> sequence | compound ";" -> silent
?put: set | put PUT file -> binary
?set: postfix | postfix SET set -> binary | postfix UNSET -> suffixed
?postfix: function | postfix "//" function -> postfixed
?function: update | pure | used
pure: function AMPERSAND -> suffixed
used: pure MAP mapped -> binary | pure "@" prefix -> applied | pure "[" items "]" -> called
    | used REPLACE rule -> binary
?update: replace | replace UPDATE update -> binary
?replace: rule | replace REPLACE rule -> binary
?rule: condition | condition RULE rule -> binary
?condition: optional | condition CONDITION optional -> binary
?optional: choice | optional COLON choice -> binary
?choice: either | choice BAR either -> binary
?either: both | either OR both -> binary
?both: negation | both AND negation -> binary
?negation: comparison | BANG negation -> prefixed
?comparison: span | comparison COMPARISON span -> binary
?span: sum | span SPAN sum -> binary
?sum: product | sum PLUS product -> binary | sum MINUS product -> difference
?product: signed | product TIMES signed -> binary | product quotient -> juxtaposed
?signed: quotient | MINUS signed -> prefixed | PLUS signed -> prefixed
?quotient: dotted | quotient DIVIDE divisor -> binary
?divisor: dotted | MINUS divisor -> prefixed | PLUS divisor -> prefixed
?dotted: power | dotted DOT power -> binary
?power: joined | joined POWER exponent -> binary
?exponent: power | MINUS exponent -> prefixed | PLUS exponent -> prefixed
?joined: factorial | joined JOIN factorial -> binary
?factorial: mapped | factorial BANG -> factorial_of
?mapped: prefix | prefix MAP mapped -> binary
?prefix: step | step "@" prefix -> applied
?step: call | step STEP -> suffixed | STEP call -> suffixed_after
?call: atom | call "[" items "]" -> called | call "[[" items "]" "]" -> part
     | call QUESTION atom -> binary
?atom: NUMBER -> number | SYMBOL -> symbol | STRING -> string | PATTERN -> pattern | SLOT -> slot
     | "(" compound ")" | "{" items "}" -> braces | "<|" items "|>" -> association | GET -> get
?file: STRING -> string | SYMBOL -> bare_name
items: [compound ("," compound)*]

PUT: ">>>" | ">>"
SET: ":=" | "^:=" | "^=" | "="
UNSET: /=\.(?!\d)/
UPDATE: "+=" | "-=" | "*=" | "/="
REPLACE: /\/\/?\.(?!\d)/
RULE: "->" | ":>"
CONDITION: "/;"
COLON: /:(?![=>:])/
BAR: /\|(?![|>])/
QUESTION: "?"
OR: "||"
AND: "&&"
COMPARISON: "===" | "=!=" | "==" | "!=" | "<=" | ">=" | /<(?![<>|])/ | />(?!>)/
SPAN: ";;"
MAP: "/@" | "@@@" | "@@"
STEP: "++" | "--"
JOIN: "<>"
AMPERSAND: "&"
BANG: "!"
PLUS: "+"
MINUS: "-"
TIMES: "*"
DIVIDE: "/"
DOT: /\.(?!\d)/
POWER: "^"
GET: /<<[ \t]*("[^"]*"|[\w`\/.\\$~:-]+)/
NUMBER: /(\d+\.?\d*|\.\d+)(``?[\d.]*)?(\*\^[-+]?\d+)?/
PATTERN.2: /(?:[^\W\d_]|\$)?(?:[^\W_]|\$)*_{1,3}[^\W_]*/
SYMBOL: /(?:[^\W\d_]|\$)(?:[^\W_]|[$`]|::)*/
STRING: /"(?:[^"\\]|\\.)*"/s
SLOT: /##?\d*/
NEWLINE: "\n"
?unused: NEWLINE
%ignore /([^\S\n]|\\\n)+/
"""
_HEADS = {
    ">>": "Put", ">>>": "PutAppend", "=": "Set", ":=": "SetDelayed", "^=": "UpSet",
    "^:=": "UpSetDelayed", "=.": "Unset", "&": "Function", "+=": "AddTo", "-=": "SubtractFrom",
    "*=": "TimesBy", "/=": "DivideBy", "/.": "ReplaceAll", "//.": "ReplaceRepeated", "->": "Rule",
    ":>": "RuleDelayed", "/;": "Condition", "||": "Or", "&&": "And", "!": "Not", "===": "SameQ",
    "=!=": "UnsameQ", "==": "Equal", "!=": "Unequal", "<=": "LessEqual", ">=": "GreaterEqual",
    "<": "Less", ">": "Greater", ";;": "Span", "+": "Plus", "-": "Minus", "*": "Times",
    "/": "Divide", ".": "Dot", "^": "Power", "<>": "StringJoin", "/@": "Map", "@@": "Apply",
    "@@@": "MapApply", "++": "Increment", "--": "Decrement", ":": "Optional", "|": "Alternatives",
    "?": "PatternTest",
}  # fmt: skip
_FLAT = ("Plus", "Times", "StringJoin", "CompoundExpression", "And", "Or")
_CONTEXT = re.compile(r"^(?:AMFlow|Global|System)`(?=.)")


class Symbol(NamedTuple):
    name: str


class WolframCall(NamedTuple):
    head: "WolframExpression"
    arguments: Sequence["WolframExpression"]

    @property
    def name(self) -> str:
        """This is the name of its head, if that is a symbol."""
        return self.head.name if isinstance(self.head, Symbol) else ""


WolframExpression = Symbol | WolframCall | fmpq | str
NULL = Symbol("Null")


class WolframStatement(NamedTuple):
    line: int
    text: str
    expression: WolframExpression


def call(head: str, *arguments: WolframExpression) -> WolframCall:
    return WolframCall(Symbol(head), list(arguments))


def _joined(head: str, left: WolframExpression, right: WolframExpression) -> WolframCall:
    if head in _FLAT and isinstance(left, WolframCall) and left.name == head:
        cast(list[WolframExpression], left.arguments).append(right)  # A long sum must not nest.
        return left
    return call(head, left, right)


@lark.v_args(inline=True)
class _WolframBuilder(lark.Transformer[lark.Token, WolframExpression]):
    def binary(
        self, left: WolframExpression, operator: str, right: WolframExpression
    ) -> WolframCall:
        return _joined(_HEADS[operator], left, right)

    def sequence(self, left: WolframExpression, right: WolframExpression) -> WolframCall:
        return _joined("CompoundExpression", left, right)

    def silent(self, left: WolframExpression) -> WolframCall:
        return self.sequence(left, NULL)

    def difference(self, left: WolframExpression, _: str, right: WolframExpression) -> WolframCall:
        return _joined("Plus", left, call("Minus", right))

    def juxtaposed(self, left: WolframExpression, right: WolframExpression) -> WolframCall:
        return _joined("Times", left, right)

    def prefixed(self, operator: str, operand: WolframExpression) -> WolframCall:
        return call(_HEADS[operator], operand)

    suffixed_after = prefixed

    def suffixed(self, operand: WolframExpression, operator: str) -> WolframCall:
        return call(_HEADS[operator], operand)

    def factorial_of(self, operand: WolframExpression, _: str) -> WolframCall:
        return call("Factorial", operand)

    def postfixed(self, argument: WolframExpression, head: WolframExpression) -> WolframCall:
        return WolframCall(head, [argument])

    def applied(self, head: WolframExpression, argument: WolframExpression) -> WolframCall:
        return WolframCall(head, [argument])

    def items(self, *items: WolframExpression | None) -> WolframCall:
        return call("List", *(x for x in items if x is not None))

    def braces(self, items: WolframCall) -> WolframCall:
        return items

    def association(self, items: WolframCall) -> WolframCall:
        return call("Association", *items.arguments)

    def called(self, head: WolframExpression, items: WolframCall) -> WolframCall:
        return WolframCall(head, items.arguments)

    def part(self, whole: WolframExpression, items: WolframCall) -> WolframCall:
        return call("Part", whole, *items.arguments)

    def number(self, text: str) -> fmpq:
        return decimal(re.sub(r"`+[\d.]*", "", text).replace("*^", "e"))

    def symbol(self, text: str) -> Symbol:
        return Symbol(_CONTEXT.sub("", text))

    def string(self, text: str) -> str:
        return text[1:-1]

    def bare_name(self, text: str) -> str:
        return str(text)

    def get(self, text: str) -> WolframCall:
        return call("Get", text[2:].strip().strip('"'))

    def pattern(self, text: str) -> WolframCall:
        return call("Pattern", str(text))

    def slot(self, text: str) -> WolframCall:
        return call("Slot", str(text))


@cache
def _parser() -> lark.Lark:
    starts = ["compound", "unused"]
    return lark.Lark(
        _GRAMMAR, start=starts, parser="lalr", lexer="basic", transformer=_WolframBuilder()
    )


def statements(text: str) -> Iterator[WolframStatement]:
    """Yield the statements one at a time, so that what follows `Quit[]` cannot matter.

    A semicolon outside all brackets ends one. So does the end of a line, if nothing is missing.
    """
    if len(text) > limits.SCRIPT_LENGTH:
        raise InputError(f"it is longer than the limit of {limits.SCRIPT_LENGTH} characters")
    text = re.sub(r"\A#!.*", "", text).replace(r"\[Rule]", "->").replace("\u2192", "->")
    text = without_comments(normalised(text.replace(r"\[RuleDelayed]", ":>"))) + "\n"
    parser, first, depth = _parser().parse_interactive(start="compound"), None, 0
    try:
        for token in _parser().lex(text):
            is_end = token in (";", "\n") and not depth
            if is_end and first is not None and _is_whole(parser):
                source = text[first.start_pos : token.start_pos]
                yield WolframStatement(
                    first.line or 0, source, parser.feed_token(token.update("$END"))
                )
                parser, first = _parser().parse_interactive(start="compound"), None
            elif token != "\n" and not (is_end and first is None):
                with located(f"line {token.line}"):
                    first, depth = token if first is None else first, nested(depth, token)
                parser.feed_token(token)
    except lark.UnexpectedInput as error:
        raise InputError(_explained(text, error, first.line if first else None)) from None
    if first is not None:
        raise InputError(f"line {first.line}: the statement does not end; is a bracket missing?")


def _is_whole(parser: InteractiveParser) -> bool:
    return "$END" in parser.choices()  # type: ignore[no-untyped-call]


def _explained(text: str, error: lark.UnexpectedInput, first_line: int | None) -> str:
    position, found = error.pos_in_stream or 0, unexpected(text, error)
    problem = f"line {error.line}: unexpected {found[:20]!r} in {excerpt(text, position)}"
    if first_line not in (None, error.line):
        return f"line {first_line}: the statement does not end before {problem}"
    return problem
