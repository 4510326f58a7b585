"""The checks that `verify` reports for equations and reductions."""

from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Key, Ring
from smallq.families.curve import Curve, curve_ring
from smallq.families.family import Combination, Family
from smallq.reduction.elimination.certificate import (
    Derivatives,
    EquationCertificate,
    ProvedReduction,
    System,
)
from smallq.reduction.elimination.equations import (
    derivation_budget,
    derive_system,
    solved_identities,
)
from smallq.reduction.elimination.relations import Relations
from smallq.runtime.errors import StoppedError
from smallq.verification.equations.rows import equation_fault, reduction_fault
from smallq.verification.properties import Check

EQUATIONS = "equations"
# Far more than any sample needs, unless a false identity keeps its reduction from ending.
_STEPS = 50_000


def equation_check(name: str, system: System, certificate: EquationCertificate, seed: int) -> Check:
    fault = equation_fault(system, certificate, seed)
    sizes = f"{len(system.rows) + 1} rows from {len(certificate.identities)} identities"
    method = f"{sizes}, sampled at 1 point modulo a prime"
    return Check(EQUATIONS, name, "soundness", fault is None, fault or method)


def reduction_check(
    curve: Curve,
    targets: Mapping[str, Combination],
    reduction: ProvedReduction,
    equations: Sequence[Derivatives],
    seed: int,
) -> Check:
    fault = reduction_fault(curve, list(targets.items()), reduction, seed, equations)
    count = len(targets) + len(equations) * len(reduction.masters)
    rows = "1 row" if count == 1 else f"{count} rows"
    sizes = f"{rows} from {len(reduction.identities)} identities"
    method = f"{sizes}, sampled at 1 point modulo a prime"
    return Check("reduction", None, "soundness", fault is None, fault or method)


def sample_checks(seed: int) -> Iterator[Check]:
    """Check some derived equations.

    There is no end to the equations, so these stand for all that the same code derives.
    """
    for name, curve in _samples().items():
        wanted = {curve.corner(curve.denominators): curve.ring.one}
        budget = derivation_budget("while deriving it", _STEPS)
        try:
            solved = solved_identities(Relations(curve), [wanted], budget)
            system = derive_system(solved, wanted, budget)
        except StoppedError:
            yield Check(EQUATIONS, name, "soundness", False, "its derivation does not end")
        else:
            yield equation_check(name, system, solved.certificate(wanted, curve.ring.one), seed)


def _samples() -> dict[str, Curve]:
    """Return the curves whose equations are checked.

    Between them they need every kind of identity, and every term of the derivative.
    """
    ring = Ring(["t", "d"])
    t, one, zero = ring["t"], ring.one, ring.zero
    z, _, i = curve_ring(is_complex=True).context.gens()
    kite = [(1, 0, 0), (1, 0, 1), (0, 1, 0), (0, 1, 1), (1, -1, 0)]
    triangle = [(1, 0, 0), (1, 1, 0), (1, 0, 1)]
    samples: dict[str, tuple[Sequence[Key], list[fmpq_mpoly], list[list[fmpq_mpoly]]]] = {
        "ray": (kite, [one, one, 2 * one, 2 * one, zero], [[t]]),
        "dependent-lines": ([(1, 0), (1, 1), (1, -1)], [one, 2 * one, 3 * one], [[t]]),
        "changing-masses": (kite, [t, 1 + t, t, 1 + t, t**2], [[3 * one]]),
        "turning-legs": (triangle, [one, 2 + t, zero], [[one, t], [t, 3 * one]]),
        "parallel-legs": (triangle, [one, 2 * one, 3 * one], [[one, t], [t, t**2]]),
        "complex-masses": (kite, [1 - i, 1 - i, z, z, i * z], [[3 + i]]),
    }
    return {
        name: Family.of([tuple(map(fmpq, p)) for p in momenta], masses, gram).completed()
        for name, (momenta, masses, gram) in samples.items()
    }
