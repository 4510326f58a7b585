"""From a diagram file, or the same keys in Python, to a Diagram."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from smallq.algebra.borders import Expression
from smallq.families import diagram as model
from smallq.reading.expressions.definitions import value_key
from smallq.reading.expressions.objects import (
    as_text,
    assumptions_in,
    require_clear_products,
    require_no_bare_momenta,
)
from smallq.reading.keys.builder import Builder
from smallq.reading.keys.schema import names, set_value, standard_form
from smallq.reading.keys.toml import parse_toml
from smallq.reading.text import located, program_for, read_text, suggestion
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.writing.integrals import diagram_latex

EXAMPLE_PREFIX = "example:"
Values = Mapping[Expression, object]
Names = str | Sequence[Expression]


class Diagram(model.Diagram):
    """This is a sum of Feynman integrals with its kinematics. Make one with `load` or `diagram`.

    Attributes:
        external_momenta: The names of the independent external momenta.
        variables: The names of the expansion variables.
        small: Those of them that are in a mass.
        symbols: The masses and other parameters that have no value.
        loops: The highest number of loops among its integrals.
        dimension: The d at which eps is zero, as a rational number of python-flint.
    """

    def __reduce__(self) -> tuple[object, ...]:
        # FLINT's polynomials cannot be sent to another process, but their source can.
        return from_source, (dict(self.source),)

    def _repr_latex_(self) -> str:
        return f"$${diagram_latex(self)}$$"


def example_files() -> dict[str, Path]:
    from smallq import examples

    return {path.stem: path for path in sorted(Path(examples.__file__).parent.glob("*/*.toml"))}


def resolve(path: FilePath) -> Path:
    """Return the path itself, or the shipped file if it is `example:NAME`."""
    if not (isinstance(path, str) and path.startswith(EXAMPLE_PREFIX)):
        return Path(path)
    name, known = path.removeprefix(EXAMPLE_PREFIX), example_files()
    if name not in known:
        raise InputError(f"there is no example {name!r}{suggestion(name, known)}")
    return known[name]


def load(
    path: FilePath, values: Values | None = None, *, small: Names = (), family: str | None = None
) -> Diagram:
    """Read a diagram file, or the family in a file for Kira or FIRE.

    Args:
        path: The file. `example:NAME` is a shipped one.
        values: They override its [values].
        small: Symbols in masses that are to be variables too. Each loses any value that it has.
        family: The name of one, if a file for Kira has several.

    >>> load("example:nonplanar", {"m": 150}).variables
    ('s',)
    """
    keys = read_source(path, family)
    with located(str(path)):
        return from_source(keys, values, small)


def read_source(path: FilePath, family: str | None = None) -> dict[str, object]:
    """Return the keys of a diagram file, with the text of any numerator file in place."""
    file = resolve(path)
    if (program := program_for(file)) == "AMFlow":
        raise InputError(
            f"{path} is input for AMFlow, with integrals of its own; give it by itself to `smallq "
            "evaluate`, or in Python to `evaluate_amflow`"
        )
    if program == "Kira":
        from smallq.reading.peers.kira import read_kira  # Few jobs need these readers.

        return read_kira(file, family).keys
    if program == "FIRE":
        from smallq.reading.peers.fire import fire_keys

        with located(str(path)):
            return fire_keys(file)
    text = read_text(file)
    with located(str(path)):
        data = parse_toml(text)
        entries = data.get("integrals")
        for table in [data, *(entries if isinstance(entries, list) else [])]:
            if isinstance(table, dict) and "numerator_file" in table and "numerator" not in table:
                table["numerator"] = read_text(file.parent / str(table.pop("numerator_file")))
    return data


def diagram(**keys: object) -> Diagram:
    """Make a diagram from the keys of a diagram file. Expressions may be text or SymPy.

    Args:
        **keys: `loop_momenta` and `propagators`, or else `edges` and `legs`. Beside those
            `external_momenta`, `powers`, `numerator`, `coefficient`, `kinematics`, `conservation`,
            `values`, `small`, `dimensionality`, `eps`, `integrals`, `symbols`, `assumptions` and
            `name`, or the arguments of pySecDec.

    >>> diagram(loop_momenta=["k"], external_momenta=["q"],
    ...         propagators=["k^2 - m^2", "(k+q)^2 - m^2"]).symbols
    ('m',)
    """
    return from_source(keys)


def from_source(
    data: Mapping[str, object], values: Values | None = None, small: Names = ()
) -> Diagram:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f'values is a table such as {{"m": 1}}, not {type(values).__name__}')
    source, obstacles = standard_form(data)
    listed = source.pop("small", [])
    loops = [name for entry in source["integrals"] for name in entry["loop_momenta"]]
    vectors, entries = [*loops, *source["external_momenta"]], data.get("integrals")
    require_clear_products(data, vectors)
    for table in (data, *(entries if isinstance(entries, list | tuple) else [entries or {}])):
        if isinstance(table, Mapping):
            require_no_bare_momenta([table.get("numerator"), table.get("coefficient")], vectors)
    if assumptions := assumptions_in([data, values, small]):
        source["assumptions"] = source.get("assumptions", {}) | assumptions
    for name, value in (values or {}).items():
        key = value_key(as_text(name))
        source["values"].pop(key[:-2] if key.endswith("^2") else f"{key}^2", None)
        with located(f"the value of {key}"):
            set_value(source, key, as_text(value))
        listed = [integral for integral in listed if integral != key.removesuffix("^2")]
    given = {value_key(as_text(name)) for name in values or ()}
    for name in names({"small": small}, "small"):
        for key in {name, f"{name}^2"} - given:
            source["values"].pop(key, None)
        listed += [name] * (name not in listed)
    if listed:
        source["small"] = listed
    return Builder(source, obstacles).diagram(Diagram)
