"""The result of `derive` as text."""

from smallq.results.derivation import Derivation
from smallq.writing.terminal import table


def derivation_text(found: Derivation) -> str:
    sectors = ("".join(str(int(n in x)) for n in range(len(found.lines))) for x in found.scaleless)
    masters = (f"B({','.join(map(str, x))}) = {name}" for x, name in found.masters.items())
    return table(
        [
            ["lines", ", ".join(found.lines)],
            *(["scale", f"{name} = {value}"] for name, value in found.scales.items()),
            ["symmetries", str(len(found.symmetries))],
            ["scaleless", f"within {', '.join(sectors)}"],
            *(["master", master] for master in masters),
            ["rules", str(len(found.rules.rules))],
        ]
    )
