"""The section on derived rules: at four loops, and beside elimination."""

import json
from pathlib import Path

from rows import row, within
from timing import empty_cache, smallq

_VACUUM = ["k1", "k2", "k3", "k4"]
_BUBBLES = {
    "banana": [*_VACUUM, "k1-k2-k3-k4"],
    "nine lines, planar": [*_VACUUM, "k1-k4", "k2-k4", "k3-k4", "k1-k2", "k1-k3"],
}
_LADDER = ["k1", "k1+q", "k2", "k2+q", "k3", "k3+q", "k1-k2", "k2-k3"]
# The second entry tells whether elimination ends within a few minutes.
_INTEGRALS = [
    ("2,2,2,2,2,2,2,2", True),
    ("10,1,1,1,1,1,1,1", True),
    ("15,1,1,1,1,1,1,1", True),
    ("20,1,1,1,1,1,1,1", False),
    ("1,1,1,1,1,1,20,1", False),
    ("4,4,4,4,4,4,4,4", False),
]


def _written(path: Path, **keys: object) -> Path:
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path


def derived_bubbles() -> None:
    for name, momenta in _BUBBLES.items():
        with empty_cache() as folder:
            lines, rules = [f"({k})^2 - 1" for k in momenta], Path(folder, "rules.py")
            file = _written(Path(folder, "bubble.toml"), loop_momenta=_VACUUM, propagators=lines)
            within(f"derive, {name}", smallq("derive", file, "-o", rules, once=True), 300, 4096)
            row("  verify those rules", smallq("verify", rules, once=True))


def high_powers() -> None:
    with empty_cache() as folder:
        keys = {"propagators": [f"({k})^2" for k in _LADDER], "kinematics": "q^2 = s"}
        file = _written(Path(folder, "ladder.toml"), loop_momenta="k1, k2, k3", **keys)
        row("massless ladder, its rules", smallq("ibp", file, "--method", "rules", once=True))
        for powers, is_within_reach in _INTEGRALS:
            job = "ibp", file, "-i", powers, "--method"
            row(f"{powers} by rules", ours := smallq(*job, "rules", once=True))
            if is_within_reach:
                other = smallq(*job, "elimination", once=True)
                assert other.output == ours.output, "the two methods disagree"
                row("  by elimination", other, f"{other.seconds / ours.seconds:.1f}x")
