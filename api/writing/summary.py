"""The result of `describe` as text."""

from smallq.results.summary import LineSummary, Summary, ThresholdSummary
from smallq.writing.terminal import table


def summary_text(summary: Summary) -> str:
    def lines(entries: list[LineSummary]) -> str:
        return ", ".join(
            f"[{x['line']}]" + (f"^{x['power']}" if x["power"] > 1 else "") for x in entries
        )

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
            rows.append(["value", "zero: the integral is scaleless"])
        elif "routing" in integral:
            rows += [["routing", lines(integral["routing"])], ["method", integral["method"]]]
        rows.append(["divergence", f"superficial degree {integral['degree_of_divergence']}"])
        rows += [["threshold", threshold(entry)] for entry in integral["thresholds"]]
    rows += [["anomalous threshold", threshold(entry)] for entry in summary["anomalous_thresholds"]]
    return table(
        [
            *rows,
            [
                "Taylor series",
                "exists" if summary["taylor_series"] else f"no: {summary['obstacle']}",
            ],
        ]
    )
