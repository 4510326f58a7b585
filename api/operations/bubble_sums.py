"""`expand_to_bubbles`: the expansion of a diagram with any number of loops, short of step 4."""

from smallq.diagrams.model import Diagram
from smallq.limits import whole
from smallq.operations.options import Trace, as_diagram, job_settings
from smallq.operations.watching import Watcher, watched
from smallq.reading.rule_files import Rules
from smallq.reading.text import FilePath
from smallq.results.bubbles import BubbleSeries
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
    """Steps 1 to 3 of the paper, for any number of loops. The arguments are those of `expand`."""
    diagram, order = as_diagram(source), whole("order", order, 0, MOST_BY_RULES)
    with job_settings(rules, strategy, trace, budget) as settings, watched(progress) as function:
        return BubbleSeries(vacuum_series(diagram, order, method, settings, function))
