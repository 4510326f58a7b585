"""The identities, as rule sets. Each is loaded when it is first used."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from smallq.rules.derived.polarised import polarised
    from smallq.rules.derived.projection import projection
    from smallq.rules.derived.wick import wick
    from smallq.rules.family.variation import variation
    from smallq.rules.integrand.cancel import cancel
    from smallq.rules.integrand.expansion import expansion
    from smallq.rules.integrand.schwinger import schwinger
    from smallq.rules.massless.massless_ladder import massless_ladder
    from smallq.rules.massless.massless_loop import massless_loop
    from smallq.rules.tensor.axial import axial
    from smallq.rules.tensor.closing import closing
    from smallq.rules.tensor.differentiation import differentiation
    from smallq.rules.tensor.gegenbauer import gegenbauer
    from smallq.rules.tensor.general import general
    from smallq.rules.tensor.one_loop import one_loop
    from smallq.rules.tensor.propagator import propagator
    from smallq.rules.vacuum.bubble import bubble
    from smallq.rules.vacuum.shift import shift
    from smallq.rules.vacuum.tadpole import tadpole

__all__ = [
    "axial",
    "bubble",
    "cancel",
    "closing",
    "differentiation",
    "expansion",
    "gegenbauer",
    "general",
    "massless_ladder",
    "massless_loop",
    "one_loop",
    "polarised",
    "projection",
    "propagator",
    "schwinger",
    "shift",
    "tadpole",
    "variation",
    "wick",
]

FOLDERS = {
    "tensor": [
        "closing",
        "propagator",
        "one_loop",
        "axial",
        "general",
        "gegenbauer",
        "differentiation",
    ],
    "integrand": ["expansion", "cancel", "schwinger"],
    "vacuum": ["tadpole", "bubble", "shift"],
    "massless": ["massless_loop", "massless_ladder"],
    "family": ["variation"],
    "derived": ["polarised", "wick", "projection"],
}

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        f"{folder}.{name}": [name] for folder, names in FOLDERS.items() for name in names
    },
)

FIXED = [name for folder, names in FOLDERS.items() if folder != "derived" for name in names]
"""These are the rule sets that take no arguments."""

SHIPPED = [name for name in FIXED if name not in FOLDERS["family"]]
"""These are the rule sets that the engine runs on integrals.

A user's set with one of these names replaces it.
"""

BY_LOOPS = {1: ("tadpole",), 2: ("bubble", "shift")}
"""These are the rule sets for the bubbles with so many loops."""
