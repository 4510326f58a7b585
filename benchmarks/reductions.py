"""The section on `ibp`, beside ratracer."""

import json
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations, combinations_with_replacement
from pathlib import Path
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from rows import faster, row
from timing import empty_cache, smallq, timed

import smallq as library
from smallq.algebra.ring import generators_of
from smallq.families.family import Indices, sector_of
from smallq.reading.families import WrittenLines
from smallq.reduction.elimination.relations import Relations, at_seed
from smallq.results.reduction import weights_of

PROGRAM_VARIABLE = "RATRACER"
"""The program `ratracer`, from the repository magv/ratracer."""

_POINT = {"d": fmpq(41, 7), "s": fmpq(13, 5), "t": fmpq(-17, 3), "x": fmpq(19, 11)}


class Job(NamedTuple):
    """The targets are all integrals of this rank in the sector of the first so many lines."""

    momenta: str
    kinematics: str
    denominators: int
    rank: int

    @property
    def keys(self) -> dict[str, list[str]]:
        lines = [f"({p})^2" if "^" not in p else p for p in self.momenta.split(", ")]
        loops = sorted(set(re.findall(r"k\d", self.momenta)))
        legs = sorted(set(re.findall(r"p\d", self.kinematics)))
        kinematics = [*(f"{p}.{p} = 0" for p in legs), *self.kinematics.split(", ")]
        return {"loop_momenta": loops, "propagators": lines, "kinematics": kinematics}

    def command(self, folder: str) -> tuple[object, ...]:
        """Write its files, and return the arguments for smallq."""
        keys = (f"{key} = {json.dumps(x)}" for key, x in self.keys.items())
        (file := Path(folder, "family.toml")).write_text("\n".join(keys))
        (listed := Path(folder, "list")).write_text("\n".join(map(str, self.targets)))
        return "ibp", file, "-i", f"@{listed}"

    def seeds(self, sector: tuple[int, ...], rank: int) -> Iterator[Indices]:
        lines = range(len(self.momenta.split(", ")))
        for lowered in combinations_with_replacement([n for n in lines if n not in sector], rank):
            yield tuple(1 if n in sector else -lowered.count(n) for n in lines)

    @property
    def targets(self) -> list[Indices]:
        return list(self.seeds(tuple(range(self.denominators)), self.rank))


_BOX = "p1.p2 = 1/2, p2.p3 = t/2, p1.p3 = -(1+t)/2"
_FIVE_LEGS = "p1.p2 = 3/2, p2.p3 = -7/2, p3.p4 = 11/2, p1.p3 = 21/2, p2.p4 = -33/2, p1.p4 = 5/2"
JOBS = {
    "three-loop vertex, rank 2": Job(
        "k1+p1, k1-p2, k2+p1, k2-p2, k3+p1, k3-p2, k1-k2, k2-k3, k3, k1, k2, k1-k3",
        "p1.p2 = 1/2",
        9,
        2,
    ),
    "crossed box, rank 4": Job(
        "k1, k1+p1, k1+p1+p2, k2, k2+p1+p2+p3, k1-k2, k1-k2-p3, k1+p1+p2+p3, k2+p1", _BOX, 7, 4
    ),
    "double box, rank 6": Job(
        "k1, k1+p1, k1+p1+p2, k2+p1+p2, k2+p1+p2+p3, k2, k1-k2, k1+p1+p2+p3, k2+p1", _BOX, 7, 6
    ),
    "pentabox, rank 5": Job(
        "k1, k1+p1, k1+p1+p2, k1+p1+p2+p3, k2+p1+p2+p3, k2+p1+p2+p3+p4, k2, k1-k2, "
        "k1+p1+p2+p3+p4, k2+p1, k2+p1+p2",
        _FIVE_LEGS,
        8,
        5,
    ),
    "massive box, rank 4": Job(
        "k1, k2, k2-k1, (k1+p3)^2 - x, k2-p2, k1-p1-p2, k2-p1-p2, k1-p2, k2-p3",
        "p1.p2 = s/2, p2.p3 = -t/2, p1.p3 = (1+t-s)/2",
        7,
        4,
    ),
}
DOUBLE_PENTAGON = Job(
    "k1, k1-p1, k1-p1-p2, k2, k2-p1-p2-p3, k2-p1-p2-p3-p4, k1-k2, k1-k2+p3, "
    "k1-p1-p2-p3-p4, k2-p1, k2-p1-p2",
    _FIVE_LEGS,
    8,
    5,
)
"""This non-planar family is the benchmark of Kira 3 (arXiv:2505.20197)."""


def reductions() -> None:
    """ratracer is given its equations, and its time is for solving and reconstruction alone."""
    smallq("ibp", "example:kite", "-i", "2,1,1,1,1", once=True)  # This compiles the kernels.
    for name, job in JOBS.items():
        with empty_cache() as folder:
            ours = smallq(*job.command(folder), once=True)
            if not (program := os.environ.get(PROGRAM_VARIABLE)):
                row(f"{name}; set {PROGRAM_VARIABLE} for the ratio", ours)
                continue
            with tempfile.TemporaryDirectory() as scratch:
                Path(scratch, "equations").write_text("".join(_equations(job)))
                commands = (
                    f"define-family F --indices={len(job.targets[0])} define-family T "
                    "load-equations equations solve-equations "
                    "choose-equation-outputs --family=T drop-equations optimize finalize "
                    "reconstruct --inmem --to=result"
                )
                quiet = "sh", "-c", '"$@" >/dev/null 2>&1', "sh"
                peer = timed(*quiet, program, *commands.split(), folder=scratch, once=True)
                masters = _compare(job, Path(scratch, "result").read_text())
        row(f"ratracer, {name}, {masters} masters", peer)
        faster("  smallq", ours, peer, 2)
    with empty_cache() as folder:
        row("double pentagon, rank 5", smallq(*DOUBLE_PENTAGON.command(folder), once=True))


def _equations(job: Job) -> Iterator[str]:
    """Write them as Kira does. The rank falls by one for each missing line (arXiv:2505.20197)."""
    family = WrittenLines(library.diagram(**job.keys)).family
    relations, lines = Relations(family), range(job.denominators)
    for sector in (x for size in lines for x in combinations(lines, size + 1)):
        if family.is_scaleless(sector):
            continue
        ranks = range(max(job.rank - job.denominators + len(sector), 1) + 1)
        for seed in (x for rank in ranks for x in job.seeds(sector, rank)):
            for terms in relations.identities:
                pairs = at_seed(terms, seed).items()
                held = [(x, w) for x, w in pairs if w and not family.is_scaleless(sector_of(x))]
                yield "".join(f"{_written(x)}*({_text(w)})\n" for x, w in held) + "\n" * bool(held)
    for number, indices in enumerate(job.targets):
        yield f"T[{number + 1}]*(-1)\n{_written(indices)}*(1)\n\n"


def _written(indices: Indices) -> str:
    return f"F[{','.join(map(str, indices))}]"


def _text(polynomial: fmpq_mpoly) -> str:
    names = generators_of(polynomial)
    return "+".join(
        "*".join([f"({x})", *(str(name) for name, n in zip(names, powers, strict=True) if n)])
        for powers, x in polynomial.terms()
    )


def _values(reduction: library.Reduction) -> dict[Indices, dict[Indices, fmpq]]:
    def value(polynomial: fmpq_mpoly) -> fmpq:
        return polynomial(*(_POINT.get(str(x), fmpq(0)) for x in generators_of(polynomial)))

    return {
        integral: {m: value(x.numerator) / value(x.denominator) for m, x in weights.items()}
        for integral, weights in weights_of(reduction).items()
    }


def _compare(job: Job, result: str) -> int:
    """Hold the two results together at one point, and return the count of ratracer's masters.

    It knows no symmetries and has more of them, so smallq reduces those to its own.
    """
    ring, theirs = fmpq_mpoly_ctx.get(tuple(_POINT)), dict[tuple[int, Indices], fmpq]()
    pattern = r"CO\[T@(\d+),F\[(.*?)\]\] =\s+\((.*)\)/\((.*)\);"
    for number, master, *sides in re.findall(pattern, result):
        above, below = (fmpq_mpoly(x, ring)(*_POINT.values()) for x in sides)
        theirs[int(number) - 1, tuple(map(int, master.split(",")))] = above / below
    ours = library.reduce_to_masters(library.diagram(**job.keys), job.targets)
    masters = sorted({master for _, master in theirs})
    numbers = {x: str(_POINT[x]) for x in "stx" if re.search(rf"\b{x}\b", str(job))}
    family = library.diagram(**job.keys, values=numbers)
    in_ours = _values(library.reduce_to_masters(family, masters, prefer=ours.masters))
    left: Mapping[Indices, Counter[Indices]] = {x: Counter(y) for x, y in _values(ours).items()}
    for (number, master), weight in theirs.items():
        left[job.targets[number]].subtract({m: weight * x for m, x in in_ours[master].items()})
    if any(x for weights in left.values() for x in weights.values()):
        raise SystemExit("ratracer and smallq differ")
    return len(masters)
