"""What the solution of an equation costs, in products of short numbers."""

from smallq.runtime.budget import Budget


def solving_budget() -> Budget:
    return Budget("while solving the differential equation", "ask for fewer digits", 1000)


def product_cost(precision: int) -> float:
    return float(1 + (precision / 500) ** 1.6)
