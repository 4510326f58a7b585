"""A file in the Wolfram Language, with its housekeeping and the data files beside it.

Nothing is run and nothing is written. A statement that smallq cannot follow is refused, unless
nothing is asked for from there on.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from smallq.algebra.errors import UnsupportedError
from smallq.reading.text import excerpt, located, read_text
from smallq.reading.wolfram.control import Control
from smallq.reading.wolfram.session import Handler, Session
from smallq.reading.wolfram.syntax import (
    NULL,
    Symbol,
    WolframExpression,
    WolframStatement,
    statements,
)
from smallq.reading.wolfram.values import (
    FALSE,
    Arguments,
    NotFollowedError,
    known_ending,
    opaque,
    parts_of,
)
from smallq.runtime.errors import InputError

_ENDING = ("Quit", "Exit", "Abort")
_LOADING = ("Get", "Needs", "Import", "ToExpression")
# The first or the last argument of each may be a file that it changes.
_WRITING = (
    "Put",
    "PutAppend",
    "Export",
    "Save",
    "DumpSave",
    "DeleteFile",
    "CopyFile",
    "RenameFile",
)
_PASSED_OVER = """
    ClearSystemCache Close CloseKernels CreateDirectory DeleteDirectory LaunchKernels OpenWrite
    Pause Print PrintTemporary Write WriteString
""".split()  # noqa: SIM905
_CHARACTERS_A_STEP = 10


class _QuitError(Exception):
    """The file ends here."""


class Script:
    """This follows a file for a program, whose functions go into `session.handlers`.

    Args:
        package: It matches the file or the context with which the program is loaded.
        asking: The functions with which the file asks for a result.
        on_loading: It is called when the file loads the program.

    Attributes:
        passed_over: The line of each statement that would have an effect, and has none here.
    """

    def __init__(
        self,
        path: Path,
        package: re.Pattern[str],
        asking: Collection[str],
        on_loading: Handler | None = None,
    ) -> None:
        self._path, self._package, self._asking = path, package, asking
        self._on_loading = on_loading or self.pass_over
        self._folder = path.resolve().parent
        self._directory: Path | None = self._folder
        self._written, self.passed_over, self.line = set[Path | None](), dict[int, None](), 0
        name = (self._folder / path.name).as_posix()
        constants: dict[str, WolframExpression] = {"$Notebooks": FALSE, "$FrontEnd": NULL}
        self.session = session = Session(constants | {"$InputFileName": name})
        Control(session)
        session.handlers |= {
            **dict.fromkeys(_PASSED_OVER, self.pass_over),
            **dict.fromkeys(_WRITING, self._write),
            **dict.fromkeys(_ENDING, self._quit),
            **{x: partial(self._load, x) for x in _LOADING},
            "SetDirectory": self._set_directory,
            "Directory": lambda _: self._directory.as_posix() if self._directory else opaque(),
            "NotebookDirectory": lambda _: f"{self._folder.as_posix()}/",
            "NotebookFileName": lambda _: name,
        }
        session.holding |= dict.fromkeys(("Clear", "ClearAll", "Remove"), self._clear)
        session.holding |= dict.fromkeys(("On", "Off"), self.pass_over)

    def follow(self) -> None:
        pending = statements(read_text(self._path))
        with suppress(_QuitError):
            for statement in pending:
                self.line = statement.line
                try:
                    with located(f"line {statement.line}"):
                        self._run(statement)
                except UnsupportedError:
                    rest = [statement, *_until_the_end(pending)]
                    if any(self._may_ask(x.expression) for x in rest):
                        raise
                    self.passed_over |= dict.fromkeys(x.line for x in rest)
                    return

    def _run(self, statement: WolframStatement) -> WolframExpression:
        try:
            value = self.session.evaluated(statement.expression)
        except NotFollowedError as error:
            raise UnsupportedError(f"{excerpt(statement.text)} is a program: {error}") from None
        except RecursionError:
            raise InputError("an expression is nested past the limit") from None
        return self._quit([]) if value in [*map(Symbol, _ENDING)] else value

    def _may_ask(self, expression: WolframExpression) -> bool:
        pending, seen = [expression], set[str]()
        while pending:
            names = {x.name for x in parts_of(pending.pop()) if isinstance(x, Symbol)} - seen
            seen |= names
            pending += [body for name in names for body in self.session.bodies(name)]
        return bool(seen & {*self._asking, *_LOADING, "Symbol"})

    def pass_over(self, _: Arguments) -> WolframExpression:
        self.passed_over[self.line] = None
        return opaque()

    def _quit(self, arguments: Arguments) -> WolframExpression:
        """Where it is not known whether the file ends, it goes on."""
        if self.session.is_certain:
            raise _QuitError
        return self.pass_over(arguments)

    def _clear(self, held: Arguments) -> WolframExpression:
        """AMFlow's table is not in the context Global."""
        names = [x.name if isinstance(x, Symbol) else x for x in held]
        if not all(isinstance(x, str) for x in names):
            raise NotFollowedError("smallq clears only names")
        for name in map(str, names):
            pattern, is_wide = name.removeprefix("Global`"), name.startswith("Global`")
            kept = "AMFlowInfo" if is_wide else ""
            self.session.forget(partial(_is_meant, pattern, kept))
        return NULL

    def _resolved(self, name: WolframExpression) -> Path | None:
        if not isinstance(name, str) or "\0" in name:
            return None
        start = self._folder if Path(name).is_absolute() else self._directory
        return (start / name).resolve() if start else None

    def _set_directory(self, arguments: Arguments) -> WolframExpression:
        is_known = self.session.is_certain and len(arguments) == 1
        self._directory = self._resolved(arguments[0]) if is_known else None
        return opaque()

    def _write(self, arguments: Arguments) -> WolframExpression:
        self._written |= {self._resolved(x) for x in (*arguments[:1], *arguments[-1:])}
        return self.pass_over(arguments)

    def _load(self, kind: str, arguments: Arguments) -> WolframExpression:
        if arguments and self._package.fullmatch(known_ending(arguments[0])):
            return self._on_loading(arguments)
        if kind == "ToExpression" and len(arguments) == 1 and isinstance(arguments[0], str):
            return self._of_text(arguments[0])
        path = self._resolved(arguments[0]) if len(arguments) == 1 else None
        if path and path in self._written:
            raise NotFollowedError(f"it reads {path.name}, which it would have changed before")
        is_code = kind == "Get" or (kind == "Import" and path and path.suffix in (".m", ".wl"))
        if not (is_code and path and path.is_relative_to(self._folder) and path.is_file()):
            raise NotFollowedError(f"smallq follows {kind} only for a file in the input's folder")
        before, self.session.values["$InputFileName"] = self._name(), path.as_posix()
        with located(path.name):
            found = self._of_text(read_text(path))
        self.session.values["$InputFileName"] = before
        return found

    def _name(self) -> WolframExpression:
        return self.session.values["$InputFileName"]

    def _of_text(self, text: str) -> WolframExpression:
        self.session.spend(len(text) // _CHARACTERS_A_STEP)
        value: WolframExpression = NULL
        for statement in statements(text):
            with located(f"line {statement.line}"):
                value = self._run(statement)
        return value


def _is_meant(pattern: str, kept: str, name: str) -> bool:
    return name != kept and fnmatchcase(name, pattern)


def _until_the_end(pending: Iterator[WolframStatement]) -> Iterator[WolframStatement]:
    for statement in pending:
        if re.fullmatch(rf"({'|'.join(_ENDING)})\s*(\[.*\])?", statement.text.strip()):
            return
        yield statement
