"""Package attributes and types that are imported on first use, as SymPy takes half a second."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import ForwardRef


def lazy_names(package: str, modules: Mapping[str, Sequence[str]]) -> Callable[[str], object]:
    """A module-level `__getattr__` that finds each name in its submodule of `package`."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find


def lazy_type(module: str, name: str) -> ForwardRef:
    """For annotations. Only `typing.get_type_hints` imports the module."""
    return ForwardRef(f"imported({module!r}, {name!r})", module=__name__)


def imported(module: str, name: str) -> object:
    """A type from an extra that is not installed is just `object`."""
    try:
        return getattr(import_module(module), name)
    except ModuleNotFoundError:
        return object
