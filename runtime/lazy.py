"""Types for annotations whose modules are slow to import, or may be missing."""

from importlib import import_module
from typing import ForwardRef


def lazy_type(module: str, name: str) -> ForwardRef:
    """Return a type for annotations, without importing its module.

    Only `typing.get_type_hints` imports the module.
    """
    return ForwardRef(f"imported({module!r}, {name!r})", module=__name__)


def imported(module: str, name: str) -> object:
    """Import a name from a module.

    A type from an extra that is not installed is just `object`.
    """
    try:
        return getattr(import_module(module), name)
    except ModuleNotFoundError:
        return object
