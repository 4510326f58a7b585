"""`evaluate_amflow`: the integrals that an input file of AMFlow asks for."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import standard_numerics
from smallq.families.diagram import Diagram
from smallq.operations.options import Watcher, job_settings, watched_steps
from smallq.operations.requests import Request
from smallq.reading.amflow.jobs import AmflowJob, jobs_in
from smallq.reading.diagram import Values
from smallq.reading.expressions.objects import as_text
from smallq.reading.points import GivenPoint
from smallq.reading.text import located, read_text
from smallq.reduction.settings import Settings
from smallq.results.series import Value, value_of
from smallq.runtime.errors import AccuracyWarning, InputError, warn
from smallq.runtime.files import FilePath
from smallq.series.obstacles import require_none, to_values
from smallq.series.routes.table import AUXILIARY_MASS
from smallq.values.auxiliary.points import AuxiliaryMass
from smallq.values.auxiliary.sheets import terms_of_f
from smallq.values.comparison import require_agreement, second_curve


def evaluate_amflow(
    path: FilePath,
    values: Values | None = None,
    *,
    digits: int | None = None,
    eps: int | None = None,
    check: bool = False,
    budget: int | None = None,
    progress: Watcher = None,
) -> list[tuple[str, Value]]:
    """Evaluate each integral of each call of SolveIntegrals in the file, such as "j[box,1,1,1,1]".

    The values have AMFlow's normalisation, which lacks smallq's exp(gamma eps) for each loop.

    Args:
        path: The input file. It is parsed, and never run.
        values: They override those under "Numeric".
        digits: In place of the file's own.
        eps: The highest power of eps, in place of the file's order.
        check: Compute each value along a second curve too, and raise CheckError if it differs.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with the count of finished steps.
    """
    given = {as_text(name): as_text(value) for name, value in (values or {}).items()}
    with watched_steps(progress):
        found = _values(path, given, digits, eps, check, budget)
    for name, value in found:
        for message in value.warnings:
            warn(AccuracyWarning(f"{name}: {message}"))
    return found


def _values(
    path: FilePath,
    given: Mapping[str, str],
    digits: int | None,
    eps: int | None,
    check: bool,
    budget: int | None,
) -> list[tuple[str, Value]]:
    text = read_text(Path(path))
    with located(str(path)), standard_numerics(), job_settings(budget=budget) as settings:
        jobs = jobs_in(text, given)
        return [x for job in jobs for x in _solved(job, digits, eps, check, settings)]


def _solved(
    job: AmflowJob, digits: int | None, eps: int | None, check: bool, settings: Settings
) -> Iterator[tuple[str, Value]]:
    first, *_ = diagrams = list(job.integrals.values())
    for diagram in diagrams:
        require_none(to_values(diagram))
        if diagram.variables:
            names = ", ".join(diagram.variables)
            raise InputError(f'"Replacement" and "Numeric" leave {names} without a value')
        _require_first_sheet(diagram, job.line)
    if eps is None:
        eps = job.order - 2 * first.loops if first.fixed_eps is None else 0
    goal = Request(eps=eps, digits=job.digits if digits is None else digits).goal(first)
    found = AuxiliaryMass(goal, settings).together(diagrams, has_euler_factor=False)
    others = second_curve(goal, AUXILIARY_MASS).together(diagrams, False) if check else found
    for name, point_result, other in zip(job.integrals, found, others, strict=True):
        if point_result.is_refused:
            raise UnsupportedError(f"{name}: {point_result.doubts[0]}")
        if check:
            require_agreement(name, point_result, other, goal)
        yield name, value_of(GivenPoint({}, {}, ()), point_result.of(first))


def _require_first_sheet(diagram: Diagram, line: int) -> None:
    """Refuse a point that AMFlow would take on another sheet.

    AMFlow brings its auxiliary mass up from -i infinity, whatever the invariants are.

    That gives the first sheet if F cannot vanish on the way: by its imaginary part or its real one.
    """
    terms = terms_of_f(diagram)
    if any(x.imag > 0 for x in terms) and any(x.real < 0 for x in terms):
        raise UnsupportedError(
            f"line {line}: an invariant lies below the real axis, where AMFlow's path may lead to "
            "another sheet than the first, and smallq gives only the first; a diagram file takes "
            "such a point"
        )
