"""The Gamma functions of one massless loop, in the variables of the `massless_loop` rule."""

from smallq.algebra.borders import Expression


def gamma_functions(
    in_eps: tuple[Expression, ...], whole: tuple[Expression, ...] = (0,) * 6
) -> list[tuple[Expression, Expression, int]]:
    """Return the Gamma functions of a massless loop.

    Each (n, m, p) is Gamma(n + m eps)^p in the integral, and Gamma(1 + m eps)^p in `gammas`.
    """
    (alpha, beta, gamma), (a, b, c, u, v, r) = in_eps, whole
    total, inner = a + b + c, alpha + beta + gamma
    return [
        (total - 2 - r, 1 + inner, 1),
        (2 + r + u - b - c, -1 - beta - gamma, 1),
        (2 + r + v - a - c, -1 - alpha - gamma, 1),
        (4 + 2 * r + u + v - total, -2 - inner, -1),
        (a, alpha, -1),
        (b, beta, -1),
    ]
