"""Prints the first Taylor coefficients, and plots the imaginary part on the cut."""

import sys
from pathlib import Path

import smallq
from smallq.examples.qed import kallen_sabry
from smallq.pictures.figures import save_figure
from smallq.runtime.files import free_name

ORDER = 24


def main(picture: str = "") -> None:
    picture = picture or free_name("qed", ".png")
    series = smallq.expand(Path(__file__).with_name("vacuum-polarisation.toml"), ORDER)
    # The series is s times the polarisation. Renormalising the charge removes its term s^1.
    for n in (1, 2, 3):
        print(f"(q^2/m^2)^{n}: {series.coefficient(n + 1)}")

    points = [round(4 + 36 * (n / 24) ** 2, 2) for n in range(1, 25)]
    values = smallq.evaluate(series, points, order=ORDER)
    ours = [float(value.value.imag) / s for s, value in zip(points, values, strict=True)]
    errors = [float(value.error) / s for s, value in zip(points, values, strict=True)]
    misses = [abs(y - float(kallen_sabry(s))) for s, y in zip(points, ours, strict=True)]
    print(f"largest distance from Kallen and Sabry for 4 < s <= 40: {max(misses):.1e}")
    try:
        draw(picture, points, ours, errors, misses)
    except ImportError:
        print("install Matplotlib to get the plot")
    else:
        print(f"wrote {picture}")


def draw(
    picture: str, points: list[float], ours: list[float], errors: list[float], misses: list[float]
) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(
        {"font.family": "STIXGeneral", "mathtext.fontset": "stix", "font.size": 11}
    ):
        figure = Figure(figsize=(5, 4.2), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        grid = [4 + 36 * (n / 200) ** 2 for n in range(1, 201)]
        top.plot(
            grid,
            [float(kallen_sabry(s)) for s in grid],
            color="0.4",
            label="K\u00e4ll\u00e9n and Sabry",
        )
        top.plot(points, ours, "o", markersize=3.5, color="#D55E00", label=f"smallq, order {ORDER}")
        top.set_ylabel(r"Im $\Pi\ /\ (\alpha/\pi)^2$")
        top.legend(frameon=False)
        bottom.semilogy(points, errors, color="0.4", label="stated error")
        bottom.semilogy(points, misses, "o", markersize=3.5, color="#D55E00", label="difference")
        bottom.set_xlabel("$q^2/m^2$")
        bottom.legend(frameon=False, ncols=2)
        save_figure(figure, picture)


if __name__ == "__main__":
    main(*sys.argv[1:2])
