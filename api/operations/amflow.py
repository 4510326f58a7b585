"""`evaluate_amflow`: the integrals that an input file of AMFlow asks for."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import standard_numerics
from smallq.families.diagram import Diagram
from smallq.operations.options import Watcher, job_settings, watched_steps
from smallq.operations.requests import Request
from smallq.reading.diagram import Values
from smallq.reading.expressions.objects import as_text
from smallq.reading.peers.amflow import AmflowJob, read_amflow
from smallq.reading.points import GivenPoint
from smallq.reading.text import located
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
    If the calls are at several points, `at` tells them apart.

    Args:
        path: The input file. smallq follows it itself, and runs no command and writes no file.
        values: They override those under "Numeric".
        digits: In place of the file's own.
        eps: The highest power of eps, in place of the file's order.
        check: Compute each value along a second curve too, and raise CheckError if it differs.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with the count of finished steps.
    """
    with watched_steps(progress):
        found = amflow_values(path, values or {}, digits, eps, check, budget)
    return [x for of_call in found.calls for x in of_call]


class AmflowValues(NamedTuple):
    """This has the integrals of each call, and the line of each statement that was passed over."""

    calls: list[list[tuple[str, Value]]]
    passed_over: list[int]


def amflow_values(
    path: FilePath,
    values: Values,
    digits: int | None,
    eps: int | None,
    check: bool,
    budget: int | None,
) -> AmflowValues:
    given = {as_text(name): as_text(value) for name, value in values.items()}
    with located(str(path)), standard_numerics(), job_settings(budget=budget) as settings:
        jobs, passed_over = read_amflow(Path(path), given)
        calls = [
            list(_solved(job, point, digits, eps, check, settings))
            for job, point in zip(jobs, _differences(jobs), strict=True)
        ]
    for name, value in (x for of_call in calls for x in of_call):
        for message in value.warnings:
            warn(AccuracyWarning(f"{name}: {message}"))
    return AmflowValues(calls, passed_over)


def _differences(jobs: Sequence[AmflowJob]) -> list[dict[str, str]]:
    """Return the values in which each job differs from another, and its number if those are few."""
    names = dict.fromkeys(name for job in jobs for name in job.point)
    varying = [x for x in names if len({job.point.get(x) for job in jobs}) > 1]
    points = [{x: job.point[x] for x in varying if x in job.point} for job in jobs]
    rows = [
        (x, repr(point)) for job, point in zip(jobs, points, strict=True) for x in job.integrals
    ]
    if len(set(rows)) == len(rows):
        return points
    return [{"call": str(n), **point} for n, point in enumerate(points, start=1)]


def _solved(
    job: AmflowJob,
    point: dict[str, str],
    digits: int | None,
    eps: int | None,
    check: bool,
    settings: Settings,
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
        yield name, value_of(GivenPoint(point, point, ()), point_result.of(first))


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
