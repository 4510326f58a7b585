"""The result of `describe` as text."""

from smallq.results.summary import (
    EquationSummary,
    LineSummary,
    RegionSummary,
    Summary,
    ThresholdSummary,
)
from smallq.writing.terminal import table

_POINTS_A_LINE = 5


def _line_text(entry: LineSummary) -> str:
    power = entry["power"]
    shown = f"[{entry['line']}{' - i0' * ('conjugate' in entry)}]"
    shown += f"^({power})" if isinstance(power, str) else f"^{power}" * (power > 1)
    return "cut " * ("cut" in entry) + shown


def summary_text(summary: Summary) -> str:
    def lines(entries: list[LineSummary]) -> str:
        return ", ".join(map(_line_text, entries))

    def threshold(entry: ThresholdSummary) -> str:
        return f"{entry['invariant']} = {entry['at']}, through {', '.join(entry['cut'])}"

    rows = [
        ["kinematics", ", ".join(f"{a} = {b}" for a, b in summary["kinematics"].items()) or "none"],
        ["variables", ", ".join(summary["variables"]) or "none"],
        ["symbols", ", ".join(summary["symbols"]) or "none"],
    ]
    for integral in summary["integrals"]:
        rows += [
            ["topology", integral["topology"]],
            ["propagators", lines(integral["propagators"])],
        ]
        if integral["scaleless"]:
            is_cut = any("cut" in line for line in integral["propagators"])
            cause = "the integral is scaleless" + ", or its cut is closed" * is_cut
            rows.append(["value", f"zero: {cause}"])
        elif "routing" in integral:
            rows += [["routing", lines(integral["routing"])], ["method", integral["method"]]]
        rows.append(["divergence", f"superficial degree {integral['degree_of_divergence']}"])
        rows += [["threshold", threshold(entry)] for entry in integral["thresholds"]]
        if any(region["soft"] for region in integral["regions"]):
            rows += [["region", _region(region)] for region in integral["regions"]]
    rows += [["anomalous threshold", threshold(entry)] for entry in summary["anomalous_thresholds"]]
    rows.append(
        [
            "Taylor series",
            "exists"
            if summary["taylor_series"]
            else f"no: {(summary['obstacle'] or '').removeprefix('there is no Taylor series: ')}",
        ]
    )
    if summary["logarithms"]:
        rows.append(["series", f"in powers and in {', '.join(summary['logarithms'])}"])
    if "limit" in summary:
        rows.append(
            ["series", f"in the limit {summary['limit']} -> 0, with numbers as coefficients"]
        )
    return table([*rows, *_equation_rows(summary["equation"])] if "equation" in summary else rows)


def _region(region: RegionSummary) -> str:
    sides = {"soft": region["soft"], "hard": region["hard"]}
    return "; ".join(f"{name}: {', '.join(lines)}" for name, lines in sides.items() if lines)


def _equation_rows(equation: EquationSummary) -> list[list[str]]:
    if "obstacle" in equation:
        return [["equation", f"none: {equation['obstacle']}"]]
    points = [
        x["re"] if x["im"] == "0" else f"{x['re']} +- {x['im']}i"
        for x in equation["singular_points"]
        if not x["im"].startswith("-")
    ]
    lines = [
        ", ".join(points[n : n + _POINTS_A_LINE]) for n in range(0, len(points), _POINTS_A_LINE)
    ]
    return [
        ["equation", f"{equation['masters']} masters, in {equation['variable']}"],
        *(["" if n else "singular points", line] for n, line in enumerate(lines)),
    ]
