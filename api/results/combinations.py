"""A saved series that may be a sum or a product of others. Its nodes refer to earlier ones."""

from smallq.algebra.borders import Json
from smallq.algebra.encoding import formula_json, read_formula
from smallq.results.encoding import FORMAT, decoded, encoded
from smallq.results.migrations import renamed
from smallq.series.coefficients import Coefficients
from smallq.series.combined.coefficients import Combined
from smallq.series.combined.trees import (
    ExactFactor,
    SeriesNode,
    SeriesProduct,
    SeriesSum,
    depths_in,
)


def any_encoded(series: Coefficients | Combined) -> Json:
    if isinstance(series, Coefficients):
        return encoded(series)
    numbers = {node: n for n, node in enumerate(depths_in(series.root))}

    def entry(node: SeriesNode) -> Json:
        if isinstance(node, Coefficients):
            return encoded(node)
        if isinstance(node, ExactFactor):
            in_eps, in_d = map(formula_json, (node.in_eps, node.in_d))
            return {"powers": dict(node.powers), "in_eps": in_eps, "in_d": in_d}
        return {
            "sum" if isinstance(node, SeriesSum) else "product": [numbers[x] for x in node.parts]
        }

    content = {"nodes": [*map(entry, numbers)], "assumptions": series.assumptions}
    return FORMAT.sealed(content)


def any_decoded(data: Json) -> Coefficients | Combined:
    """Data that is damaged raises one of Python's own errors."""
    if "nodes" not in data["series"]:
        return decoded(data)
    content, nodes = FORMAT.opened(data), list[SeriesNode]()
    for entry in content["nodes"]:
        if "sum" in entry:
            nodes.append(SeriesSum(tuple(nodes[n] for n in entry["sum"])))
        elif "product" in entry:
            first, second = entry["product"]
            nodes.append(SeriesProduct((nodes[first], nodes[second])))
        elif "powers" in entry:
            powers = tuple((name, int(n)) for name, n in entry["powers"].items())
            nodes.append(
                ExactFactor(powers, *(renamed(read_formula(entry[x])) for x in ("in_eps", "in_d")))
            )
        else:
            nodes.append(decoded(entry))
    assumptions = {name: dict(own) for name, own in content["assumptions"].items()}
    return Combined(nodes[-1], assumptions)
