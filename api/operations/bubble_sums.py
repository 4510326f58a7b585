"""`expand_to_bubbles`: the expansion of a diagram with any number of loops, short of step 4."""

from smallq.families.diagram import Diagram
from smallq.limits import whole
from smallq.operations.options import Trace, as_diagram, job_settings
from smallq.operations.watching import Watcher, watched
from smallq.reading.rule_files import Rules
from smallq.results.bubbles import BubbleSeries
from smallq.runtime.files import FilePath
from smallq.series.growth import MOST_BY_RULES
from smallq.series.vacuum_sums import vacuum_series
from smallq.strategies.choice import Strategy


def expand_to_bubbles(
    source: Diagram | FilePath,
    order: int,
    *,
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
) -> BubbleSeries:
    """Steps 1 to 3 of the paper, for any number of loops.

    Args:
        source: A Diagram or its path.
        order: The highest total degree in the variables.
        method: "auto", "recurrence" or "differentiation".
        rules: Rules, rule sets, values of masters or paths of rule files, to use beside the shipped
            ones.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each application of a rule, as a TraceStep.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with each order when that is
            finished.
    """
    diagram, order = as_diagram(source), whole("order", order, 0, MOST_BY_RULES)
    with job_settings(rules, strategy, trace, budget) as settings, watched(progress) as function:
        return BubbleSeries(vacuum_series(diagram, order, method, settings, function))
