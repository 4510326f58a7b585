"""The result of `derive` as text."""

from smallq.families.family import Sector
from smallq.results.derivation import Derivation
from smallq.writing.terminal import table


def derivation_text(found: Derivation) -> str:
    def listed(sectors: list[Sector]) -> str:
        places = range(len(found.lines))
        return ", ".join("".join(str(int(n in x)) for n in places) for x in sectors)

    complete = f"sampled in {listed(found.unproved)}" if found.unproved else "proved"
    masters = (f"B({','.join(map(str, x))}) = {name}" for x, name in found.masters.items())
    return table(
        [
            ["lines", ", ".join(found.lines)],
            *(["scale", f"{name} = {value}"] for name, value in found.scales.items()),
            ["symmetries", str(len(found.symmetries))],
            ["scaleless", f"within {listed(found.scaleless)}"],
            *(["master", master] for master in masters),
            ["rules", str(len(found.rules.rules))],
            ["complete", complete],
        ]
    )
