"""The family of a start script of FIRE (Smirnov and Chukharev, arXiv:1901.07808).

Its propagators count as they are written, so that -k^2 keeps its sign.
"""

import re
from pathlib import Path

from smallq.algebra.errors import UnsupportedError
from smallq.reading.wolfram.script import Script
from smallq.reading.wolfram.syntax import Symbol, WolframExpression, call
from smallq.reading.wolfram.texts import list_of, rule_texts, text_of
from smallq.reading.wolfram.values import Arguments, NotFollowedError, opaque
from smallq.runtime.errors import InputError

_PACKAGE = re.compile(r"(.*[/\\])?FIRE\d*\.(m|wl)|FIRE\d*`")
_HOUSEKEEPING = ("Prepare", "SaveStart", "LoadStart", "Burn")


def fire_keys(path: Path) -> dict[str, object]:
    """Return the keys of a diagram file, with the values that `PrepareIBP[]` finds."""
    script, families = Script(path, _PACKAGE, ["PrepareIBP"]), list[dict[str, object]]()
    session = script.session

    def value(name: str) -> WolframExpression:
        return session.evaluated(Symbol(name) if session.bodies(name) else call("List"))

    def take_family(_: Arguments) -> WolframExpression:
        if not session.is_certain or families:
            raise NotFollowedError("a start script must prepare just one family")
        names = {"Internal": "loop_momenta", "External": "external_momenta"}
        families.append(
            {
                key: [*map(text_of, list_of(value(name), name))]
                for name, key in (names | {"Propagators": "propagators"}).items()
            }
            | {"kinematics": rule_texts(session, value("Replacements"), "Replacements")}
        )
        return opaque()

    session.handlers |= dict.fromkeys(_HOUSEKEEPING, script.pass_over) | {"PrepareIBP": take_family}
    script.follow()
    if not families:
        raise InputError("the script has no call of PrepareIBP[]")
    if list_of(value("RESTRICTIONS"), "RESTRICTIONS"):
        raise UnsupportedError(
            "RESTRICTIONS may stand for a cut; take them out, as smallq finds the zero sectors "
            "itself, or give a diagram file with `cut`"
        )
    return families[0]
