"""`reduce_to_masters`: integration by parts for any family."""

from collections.abc import Iterable

from smallq.families.diagram import Diagram
from smallq.families.family import Indices
from smallq.operations.options import Watcher, as_diagram, checked_budget, watched_steps
from smallq.reading.families import Powers, WrittenLines, listed_powers
from smallq.reduction.elimination.basis import DependentMasterError
from smallq.reduction.elimination.equations import derivation_budget
from smallq.reduction.elimination.reduce import reduce
from smallq.results.reduction import Reduction
from smallq.runtime.budget import budget_of
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.runtime.workers import MOST_JOBS, on_threads

Integrals = str | Iterable[Powers]


def reduce_to_masters(
    family: Diagram | FilePath,
    integrals: Integrals | None = None,
    *,
    prefer: Integrals = (),
    budget: int | None = None,
    progress: Watcher = None,
    jobs: int = 1,
) -> Reduction:
    """Reduce integrals to masters, exactly in d and in all symbols, with a certificate.

    Args:
        family: A Diagram or its path. Its propagators and its kinematics are the family. Masses and
            invariants may be numbers or symbols.
        integrals: For each, the power of every propagator. A negative one is a numerator. By
            default they are the powers that the diagram has.
        prefer: Integrals to take as masters. The first ones go before the others.
        budget: The most steps that the reduction may take.
        progress: True shows a progress line. A function is called with the count of finished steps.
        jobs: So many threads share the sectors and the samples.

    >>> reduce_to_masters("example:kite", [(2, 0, 1, 0, 0)])[2, 0, 1, 0, 0]
    {(1, 0, 1, 0, 0): d/2 - 1}
    """
    if not isinstance(jobs, int) or not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {MOST_JOBS}, not {jobs!r}")
    budget, written = checked_budget(budget), WrittenLines(as_diagram(family))
    wanted = [written.own_powers()] if integrals is None else _read(integrals, written)
    if not wanted:
        raise InputError("there is no integral to reduce")
    preferred = _read(prefer, written)
    try:
        with budget_of(budget), watched_steps(progress), on_threads(jobs):
            steps = derivation_budget("while reducing to masters")
            sums = [{indices: written.family.ring.one} for indices in wanted]
            proved = reduce(written.family, sums, steps, preferred, is_least=True)
            return Reduction(written, wanted, proved)
    except DependentMasterError as error:
        raise InputError(
            f"{preferred[error.number]} cannot be a master: it is zero, or a combination of the "
            "preferred ones before it"
        ) from None


def _read(integrals: Integrals, family: WrittenLines) -> list[Indices]:
    if not isinstance(integrals, Iterable):
        raise InputError(f"expected a list of integrals, not {integrals!r}")
    listed = listed_powers(integrals) if isinstance(integrals, str) else integrals
    return list(dict.fromkeys(map(family.indices, listed)))
