"""One run of a plan: the value of each of its steps, at a few values of d."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod

from flint import acb, arb, fmpq

from smallq.algebra.precision import working_precision
from smallq.numerics.equation.midpoints import Numerical
from smallq.runtime.stages import counted
from smallq.values.auxiliary.descents import SolvedDescent
from smallq.values.auxiliary.sampling import Prepared, Sampling
from smallq.values.auxiliary.walks import SolvedWalk
from smallq.values.plans.quantities import (
    ConstantTerm,
    Descent,
    LastLoop,
    Power,
    Quantity,
    Stop,
    Sum,
    Walk,
)


class Plan:
    """All that some quantities need, and what their runs around one value of d share."""

    def __init__(self, wanted: Sequence[Quantity], base: fmpq) -> None:
        self.wanted, self.base = wanted, base
        steps: dict[Quantity | Descent | Walk, None] = {}

        def add(step: Quantity | Descent | Walk) -> None:
            if step not in steps:
                for part in _parts(step):
                    add(part)
                steps[step] = None

        for quantity in wanted:
            add(quantity)
        self.equations = {
            x: Prepared(x.solved if isinstance(x, Descent) else x.system.real_form(), base)
            for x in steps
            if isinstance(x, Descent | Walk)
        }


def _parts(step: Quantity | Descent | Walk) -> Iterable[Quantity | Descent | Walk]:
    match step:
        case Sum():
            return (factor for _, factors in step.terms for factor in factors)
        case ConstantTerm():
            return [step.descent]
        case Descent():
            return (x for branch in step.branches for x in branch.given.values())
        case Stop():
            return [step.walk]
        case Walk():
            return step.start
    return ()


class Run:
    def __init__(self, plan: Plan, sampling: Sampling) -> None:
        self._plan, self._sampling = plan, sampling
        equations = plan.equations.items()
        self._descents = {
            x: SolvedDescent(x, own, sampling) for x, own in equations if isinstance(x, Descent)
        }
        self._walks = {
            x: SolvedWalk(x, own, sampling) for x, own in equations if isinstance(x, Walk)
        }
        self._solved: list[SolvedDescent | SolvedWalk] = [
            *self._descents.values(),
            *self._walks.values(),
        ]
        self._known: dict[Quantity, Sequence[acb]] = {}

    @property
    def work(self) -> int:
        """In products of short numbers."""
        return sum(x.work for x in self._solved)

    def results(self) -> list[Sequence[acb]]:
        """For each quantity that the plan wants, its value at each d."""
        self._sampling.budget.require(self.work)
        for solved in counted("equations", self._solved):
            self._sampling.budget.spend(solved.work)
            solved.solve(self._values)
        return [*map(self._values, self._plan.wanted)]

    def _values(self, quantity: Quantity) -> Sequence[acb]:
        if quantity not in self._known:
            # Weights cancel near their zeros.
            with working_precision(2 * self._sampling.precision):
                self._known[quantity] = [x.mid() for x in self._new(quantity)]
        return self._known[quantity]

    def _new(self, quantity: Quantity) -> Iterable[acb]:
        dimensions = self._sampling.dimensions
        match quantity:
            case Sum():
                return self._sum(quantity)
            case Power():
                return (_power(quantity, d) for d in dimensions)
            case LastLoop():
                return (_last_loop(quantity, d) for d in dimensions)
            case ConstantTerm():
                return self._descents[quantity.descent].constant_terms(quantity.row)
            case Stop():
                return self._walks[quantity.walk].values[quantity.number]

    def _sum(self, quantity: Sum) -> Iterator[acb]:
        terms = [(Numerical(x), [*map(self._values, factors)]) for x, factors in quantity.terms]
        divisor = Numerical(quantity.divisor)
        for n, d in enumerate(self._sampling.dimensions):
            below = divisor.in_t(d)[0]
            weights = [weight.in_t(d)[0] / below for weight, _ in terms]
            pairs = zip(weights, terms, strict=True)
            yield sum((prod((x[n] for x in own), start=w) for w, (_, own) in pairs), acb(0))


def _power(power: Power, d: acb) -> acb:
    base = power.base
    is_on_cut = not base.imag and base.real < 0
    logarithm = acb(arb(-base.real).log(), -arb.pi()) if is_on_cut else base.ball.log()
    return (logarithm * (power.slope * d + power.whole)).exp()


def _last_loop(loop: LastLoop, d: acb) -> acb:
    h, n = d / 2, loop.n
    m = loop.whole - loop.inner_loops * h
    above = (h - m).gamma() * (n + m - h).gamma()
    return above * h.rgamma() * acb(n).rgamma() * (-1 if n % 2 else 1)
