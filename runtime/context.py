"""Joins the budget, the progress and the workers into the context that the algebra is given."""

from smallq.runtime.budget import Budget
from smallq.runtime.stages import counted
from smallq.runtime.workers import pieces_at_once, spread


class TaskContext:
    """The context of one task, which has this budget."""

    counted, spread = staticmethod(counted), staticmethod(spread)

    def __init__(self, budget: Budget) -> None:
        self.spend, self.hold = budget.spend, budget.hold
        self.workers = pieces_at_once()
