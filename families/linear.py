"""Small exact linear algebra on momenta."""

from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_mat

Vector = tuple[fmpq, ...]
"""This is a momentum, as its multiples of some others."""


def unit(size: int, index: int) -> Vector:
    return tuple(fmpq(int(n == index)) for n in range(size))


def units(size: int) -> list[Vector]:
    return [unit(size, index) for index in range(size)]


def scaled(vector: Vector, factor: fmpq | int) -> Vector:
    return tuple(component * factor for component in vector)


def difference(first: Vector, second: Vector) -> Vector:
    return tuple(a - b for a, b in zip(first, second, strict=True))


def combination(weights: Sequence[fmpq | int], vectors: Sequence[Vector]) -> Vector:
    columns = zip(*vectors, strict=True)
    return tuple(sum((w * c for w, c in zip(weights, x, strict=True)), fmpq(0)) for x in columns)


def leading(vector: Vector) -> fmpq:
    return next((component for component in vector if component), fmpq(0))


def direction(vector: Vector) -> Vector:
    """Return the multiple of a vector whose first component that is not zero is one."""
    return scaled(vector, 1 / leading(vector)) if any(vector) else vector


def matrix(rows: Sequence[Vector]) -> fmpq_mat:
    return fmpq_mat([list(row) for row in rows])


def rank(rows: Sequence[Vector]) -> int:
    return int(matrix(rows).rank()) if rows and rows[0] else 0


def pivots(rows: fmpq_mat) -> list[int]:
    """List the columns that are no combination of earlier ones."""
    reduced, count = rows.rref()
    return [next(n for n, x in enumerate(row) if x) for row in reduced.tolist()[:count]]


def inverse(rows: Sequence[Vector]) -> list[Vector]:
    return [tuple(row) for row in matrix(rows).inv().tolist()] if rows else []


def independent(vectors: Iterable[Vector]) -> list[Vector]:
    """Return the vectors that are no combination of earlier ones."""
    basis: list[Vector] = []
    for vector in vectors:
        if rank([*basis, vector]) > len(basis):
            basis.append(vector)
    return basis


def coordinates(vector: Vector, basis: Sequence[Vector]) -> Vector | None:
    """Return the weights with which independent vectors add up to this one, if there are any."""
    reduced, found = matrix([*basis, vector]).transpose().rref()
    return tuple(reduced[n, len(basis)] for n in range(found)) if found == len(basis) else None


def modulo(vector: Vector, others: Sequence[Vector]) -> Vector:
    """Return what is left of a vector when the others are set to zero."""
    for row in matrix(others).rref()[0].tolist() if others else ():
        if any(row):
            vector = difference(vector, scaled(tuple(row), vector[row.index(fmpq(1))]))
    return vector


def only_relation(vectors: Sequence[Vector]) -> Vector | None:
    """Return the weights with which the vectors add up to zero, if they are unique and none is
    zero.
    """
    reduced, found = matrix(vectors).transpose().rref()
    last = len(vectors) - 1
    if found != last or any(reduced[n, n] != 1 for n in range(last)):
        return None
    weights = (*(-reduced[n, last] for n in range(last)), fmpq(1))
    return weights if all(weights) else None


def square(vector: Vector) -> Vector:
    """Return the square of a combination of momenta, in the products k_i.k_j with i <= j."""
    size = len(vector)
    pairs = ((i, j) for i in range(size) for j in range(i, size))
    return tuple(vector[i] * vector[j] * (1 if i == j else 2) for i, j in pairs)


def has_independent_squares(momenta: Sequence[Vector]) -> bool:
    """Tell whether that holds for the different directions, as it does in any graph."""
    directions = set(map(direction, momenta))
    return rank([*map(square, directions)]) == len(directions)


def components(momenta: Sequence[Vector]) -> list[set[int]]:
    """Return the groups of lines whose integrals are independent factors.

    With a basis among the lines as loop momenta, those that hold the same one belong together.
    """
    groups = [{index} for index in range(len(momenta))]
    for row in matrix(momenta).transpose().rref()[0].tolist() if momenta else ():
        holders = {index for index, weight in enumerate(row) if weight}
        if len(holders) > 1:
            joined = set().union(*(group for group in groups if group & holders))
            groups = [*(group for group in groups if not group & holders), joined]
    return groups
