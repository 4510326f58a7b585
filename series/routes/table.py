"""The routes by name. Each is loaded when it is first used, so that `--help` can list them."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from smallq.runtime.errors import InputError

if TYPE_CHECKING:
    from smallq.families.routing import Routed
    from smallq.series.routes.route import Route

ROUTES = {
    "recurrence": "smallq.series.routes.recurrence",
    "shift": "smallq.series.routes.shift",
    "differentiation": "smallq.series.routes.differentiation",
    "bubbles-first": "smallq.series.routes.bubbles_first",
}
AUTO = "auto"
EQUATION = "equation"
"""This is no route, but a way to go on from the first orders that one gives."""
AUXILIARY_MASS = "auxiliary-mass"
"""This is a way to values that needs no series of the diagram."""
LIMIT = "limit"
"""This is a way to the coefficients in any limit, which it gives as numbers."""
# These two share no step before the bubbles.
_INDEPENDENT = ("shift", "recurrence")


def methods() -> list[str]:
    return [AUTO, *ROUTES, EQUATION]


def route_named(name: str) -> "Route":
    if name not in ROUTES:
        raise InputError(f"unknown method {name!r}; the methods are {', '.join(methods())}")
    route: Route = import_module(ROUTES[name]).ROUTE
    return route


def chosen(method: str, family: "Sequence[Routed]", among: list[str] | None = None) -> str:
    """Return the name of the route for a family of integrals: `method` itself, unless
    that is auto.
    """
    if method != AUTO:
        return method
    return max(among or ROUTES, key=lambda name: route_named(name).preference(family))


def needs_exact_weights(method: str) -> bool:
    return method in ROUTES and route_named(method).divides_by_variables


def second_route(name: str, loops: int) -> str:
    """Return the method that checks it."""
    shift, recurrence = _INDEPENDENT
    if name == recurrence and loops > 2:
        return EQUATION
    return recurrence if name in (shift, EQUATION) else shift
