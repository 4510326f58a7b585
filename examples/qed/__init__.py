"""The two-loop vacuum polarisation of QED. Run it as `python -m smallq.examples.qed`."""

import mpmath as mp


def kallen_sabry(s: float) -> float:
    """The imaginary part at order (alpha/pi)^2, for m = 1 (Kallen and Sabry, 1955)."""
    beta = mp.sqrt(1 - 4 / mp.mpf(s))
    p = (1 - beta) / (1 + beta)
    logarithms = mp.log(1 - p) + mp.log(1 - p**2)
    dilogarithms = 2 * mp.polylog(2, p) + mp.polylog(2, p**2) + mp.log(p) * logarithms
    ratio = (
        (3 - beta**2) / 2 * ((1 + beta**2) * dilogarithms - 2 * beta * logarithms)
        - (1 - beta) * (33 - 39 * beta - 17 * beta**2 + 7 * beta**3) / 16 * mp.log(p)
        + 3 * beta * (5 - 3 * beta**2) / 8
    )
    return float(mp.re(mp.pi / 3 * ratio))
