"""Translates a kernel to LLVM's assembly language (llvm.org/docs/LangRef.html).

Each variable gets a place on the stack, and LLVM later moves it to a register. A variable has the
width of its first value.
"""

import ast
import inspect
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

Kernel = Callable[..., int]

_WORD, _WIDE = "i64", "i128"
_ITEMS = {"Words": _WORD, "WideWords": _WIDE}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.BitAnd: "and",
    ast.LShift: "shl",
    ast.RShift: "ashr",
}
_COMPARISONS: dict[type, str] = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "slt",
    ast.LtE: "sle",
    ast.Gt: "sgt",
    ast.GtE: "sge",
}
_LEADING_ZEROS = "declare i64 @llvm.ctlz.i64(i64, i1)"


class _Value(NamedTuple):
    type: str
    name: str

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


def translated(kernel: Kernel) -> str:
    """The kernel and all that it calls. Raises SyntaxError for what a kernel cannot use."""
    texts, pending = dict[Kernel, str](), [kernel]
    while pending:
        if (function := pending.pop()) not in texts:
            translation = _Function(function)
            texts[function] = translation.text
            pending += translation.called
    return "\n".join([_LEADING_ZEROS, *texts.values()])


class _Function:
    def __init__(self, function: Kernel) -> None:
        (tree,) = ast.parse(inspect.getsource(function).strip()).body
        assert isinstance(tree, ast.FunctionDef)
        self.called: list[Kernel] = []
        self._globals, self._numbers = function.__globals__, count()
        self._lines: list[str] = []
        self._variables: dict[str, str] = {}
        self._arrays: dict[str, str] = {}
        arguments = ", ".join(self._argument(x) for x in tree.args.args)
        self._statements(tree.body[1:] if ast.get_docstring(tree) else tree.body)
        places = (f"%{name} = alloca {width}" for name, width in self._variables.items())
        head = f"define i64 @{tree.name}({arguments}) nounwind {{"
        self.text = "\n".join([head, *places, *self._lines, "ret i64 0", "}"])

    def _argument(self, argument: ast.arg) -> str:
        name, kind = argument.arg, ast.unparse(argument.annotation or ast.Name("int"))
        if kind in _ITEMS:
            self._arrays[name] = _ITEMS[kind]
            return f"ptr %{name}"
        given = _Value(_WORD, f"%{name}.given")
        self._store(ast.Name(name), given)
        return str(given)

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, found in zip(targets, [*map(self._value, values)], strict=True):
                    self._store(target, found)
            case ast.Assign([target], value):
                self._store(target, self._value(value))
            case ast.AugAssign(target, operator, value):
                self._store(target, self._value(ast.BinOp(target, operator, value)))
            case ast.Expr(ast.Call() as call):
                self._value(call)
            case ast.Return(ast.expr() as value):
                self._lines.append(f"ret {self._as(_WORD, self._value(value))}")
                self._lines.append(f"{self._label()}:")
            case ast.If(test, body, others):
                self._branch(test, body, others)
            case ast.While(test, body, []):
                self._loop(test, body)
            case ast.For(ast.Name() as name, ast.Call(ast.Name("range"), [end]), body, []):
                self._counted_loop(name, ast.Constant(0), end, body)
            case ast.For(ast.Name() as name, ast.Call(ast.Name("range"), [first, end]), body, []):
                self._counted_loop(name, first, end, body)
            case _:
                raise _refusal(statement)

    def _branch(self, test: ast.expr, body: list[ast.stmt], others: list[ast.stmt]) -> None:
        yes, no, end = self._label(), self._label(), self._label()
        self._lines.append(f"br {self._condition(test)}, label %{yes}, label %{no}")
        for label, statements in ((yes, body), (no, others)):
            self._lines.append(f"{label}:")
            self._statements(statements)
            self._lines.append(f"br label %{end}")
        self._lines.append(f"{end}:")

    def _loop(self, test: ast.expr, body: list[ast.stmt]) -> None:
        start, end = self._label(), self._label()
        self._lines.append(f"br {self._condition(test)}, label %{start}, label %{end}")
        self._lines.append(f"{start}:")
        self._statements(body)
        self._lines.append(f"br {self._condition(test)}, label %{start}, label %{end}")
        self._lines.append(f"{end}:")

    def _counted_loop(
        self, variable: ast.Name, first: ast.expr, last: ast.expr, body: list[ast.stmt]
    ) -> None:
        counter, end = ast.Name(f"{self._label()}.counter"), ast.Name(f"{self._label()}.end")
        self._store(counter, self._value(first))
        self._store(end, self._value(last))
        advance = ast.AugAssign(counter, ast.Add(), ast.Constant(1))
        test = ast.Compare(counter, [ast.Lt()], [end])
        self._loop(test, [ast.Assign([variable], counter), advance, *body])

    def _condition(self, test: ast.expr) -> _Value:
        match test:
            case ast.Compare(left, [operator], [right]) if type(operator) in _COMPARISONS:
                values = self._value(left), self._value(right)
                return self._compared(_COMPARISONS[type(operator)], *values)
        raise _refusal(test)

    def _value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(int(number)):
                return _constant(number)
            case ast.Name(name) if name in self._arrays:
                return _Value("ptr", f"%{name}")
            case ast.Name(name) if name not in self._variables:
                return self._value(ast.Constant(self._globals.get(name, name)))
            case ast.Name() | ast.Subscript():
                width, address = self._place(node)
                return self._result(width, f"load {width}, ptr {address}, align 8")
            case ast.UnaryOp(ast.USub(), operand):
                return self._operation("sub", _constant(0), self._value(operand))
            case ast.BinOp(left, ast.FloorDiv(), right):
                return self._floor(self._value(left), self._value(right))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                values = self._value(left), self._value(right)
                return self._operation(_OPERATORS[type(operator)], *values)
            case ast.Call(ast.Attribute(number, "bit_length"), [], []):
                size = self._call("abs", [self._as(_WORD, self._value(number))])
                zeros = self._result(_WORD, f"call i64 @llvm.ctlz.i64({size}, i1 false)")
                return self._operation("sub", _constant(64), zeros)
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(name, [*map(self._value, arguments)])
        raise _refusal(node)

    def _call(self, name: str, arguments: list[_Value]) -> _Value:
        match name, arguments:
            case "int" | "wide", [value]:
                return self._as(_WORD if name == "int" else _WIDE, value)
            case "abs", [value]:
                return self._call("max", [value, self._operation("sub", _constant(0), value)])
            case "min" | "max", [first, second]:
                first, second = self._alike(first, second)
                test = self._compared("slt" if name == "min" else "sgt", first, second)
                return self._result(first.type, f"select {test}, {first}, {second}")
        if not inspect.isfunction(function := self._globals.get(name)):
            raise _refusal(ast.Name(name))
        self.called.append(function)
        given = (x if x.type == "ptr" else self._as(_WORD, x) for x in arguments)
        return self._result(_WORD, f"call i64 @{name}({', '.join(map(str, given))})")

    def _floor(self, dividend: _Value, divisor: _Value) -> _Value:
        """The machine rounds towards zero. The divisor must be positive."""
        quotient, rest = (self._operation(name, dividend, divisor) for name in ("sdiv", "srem"))
        is_above = self._compared("slt", rest, _constant(0))
        return self._operation("sub", quotient, self._result(_WORD, f"zext {is_above} to i64"))

    def _operation(self, name: str, left: _Value, right: _Value) -> _Value:
        left, right = self._alike(left, right)
        return self._result(left.type, f"{name} {left}, {right.name}")

    def _compared(self, name: str, left: _Value, right: _Value) -> _Value:
        return self._operation(f"icmp {name}", left, right)._replace(type="i1")

    def _alike(self, left: _Value, right: _Value) -> tuple[_Value, _Value]:
        width = _WIDE if _WIDE in (left.type, right.type) else _WORD
        return self._as(width, left), self._as(width, right)

    def _as(self, width: str, value: _Value) -> _Value:
        if value.type == width:
            return value
        return self._result(width, f"{'sext' if width == _WIDE else 'trunc'} {value} to {width}")

    def _store(self, target: ast.expr, value: _Value) -> None:
        if isinstance(target, ast.Name):
            self._variables.setdefault(target.id, value.type)
        width, address = self._place(target)
        self._lines.append(f"store {self._as(width, value)}, ptr {address}, align 8")

    def _place(self, node: ast.expr) -> tuple[str, str]:
        """The width and the address of a variable or of an item."""
        match node:
            case ast.Name(name):
                return self._variables[name], f"%{name}"
            case ast.Subscript(ast.Name(name), index) if name in self._arrays:
                width, offset = self._arrays[name], self._value(index)
                address = self._result("ptr", f"getelementptr {width}, ptr %{name}, {offset}")
                return width, address.name
        raise _refusal(node)

    def _result(self, width: str, instruction: str) -> _Value:
        name = f"%value.{next(self._numbers)}"
        self._lines.append(f"{name} = {instruction}")
        return _Value(width, name)

    def _label(self) -> str:
        return f"label.{next(self._numbers)}"


def _constant(number: int) -> _Value:
    return _Value(_WORD if -(2**63) <= number < 2**63 else _WIDE, str(number))


def _refusal(node: ast.AST) -> SyntaxError:
    return SyntaxError(f"a kernel cannot use {ast.unparse(node)}")
