"""From evaluated expressions to the text that the keys of a diagram take."""

from flint import fmpq

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.reading.wolfram.session import Session
from smallq.reading.wolfram.syntax import Symbol, WolframCall, WolframExpression
from smallq.reading.wolfram.values import Arguments, items_of, require_known, whole
from smallq.runtime.errors import InputError

_CONSTANTS = ("Pi", "E", "EulerGamma", "Degree", "Catalan", "GoldenRatio", "Infinity", "Null")
# smallq keeps this name for the dimension.
_RENAMED = {"I": "1i", "d": "d_amflow"}
_SIGNS = {"Plus": "+", "Times": "*", "Divide": "/", "Power": "^"}


def text_of(expression: WolframExpression) -> str:
    """Return an expression in smallq's syntax."""
    return _text(require_known(expression))


def _text(expression: WolframExpression) -> str:
    match expression:
        case fmpq() as number:
            return str(number) if number.q == 1 and number >= 0 else f"({number})"
        case Symbol(name) if name in _CONSTANTS or "`" in name:
            raise UnsupportedError(f"{name} is no rational number, and no plain name")
        case Symbol(name):
            return _RENAMED.get(name, name).replace("$", "_")
        case WolframCall(Symbol("Minus"), [operand]):
            return f"-{_operand(operand)}"
        case WolframCall(Symbol("Sqrt"), [square]):
            return f"Sqrt({_text(square)})"
        case WolframCall(Symbol("Plus"), terms):
            return "+".join(map(_summand, terms)).replace("+-", "-")
        case WolframCall(Symbol(name), operands) if name in _SIGNS:
            return _SIGNS[name].join(map(_operand, operands))
    raise InputError("only numbers, names and arithmetic can stand in an integral")


def _summand(expression: WolframExpression) -> str:
    return str(expression) if isinstance(expression, fmpq) else _text(expression)


def _operand(expression: WolframExpression) -> str:
    return f"({_text(expression)})" if isinstance(expression, WolframCall) else _text(expression)


def value_text(expression: WolframExpression) -> str:
    """Return it as it stands by itself, where a number needs no brackets."""
    return _summand(require_known(expression))


def list_of(value: WolframExpression, name: str) -> Arguments:
    if (items := items_of(require_known(value))) is None:
        raise InputError(f"{name} must be a list")
    return items


def rule_texts(session: Session, value: WolframExpression, name: str) -> list[list[str]]:
    """Return both sides of each rule in a list. A delayed rule is evaluated now."""
    found = []
    for rule in list_of(value, name):
        match rule:
            case WolframCall(Symbol("Rule" | "RuleDelayed"), [left, right]):
                found.append([value_text(left), value_text(session.evaluated(right))])
            case _:
                raise InputError(f"{name} must be a list of rules such as s -> 1")
    return found


def whole_within(name: str, value: WolframExpression, lowest: int, highest: int) -> int:
    return limits.whole(name, whole(require_known(value)), lowest, highest)
