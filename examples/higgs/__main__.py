"""Prints the series of the amplitude A0 + (alpha_s/pi) A1, and plots A1 across the threshold."""

import sys

import smallq
from smallq.pictures.figures import save_figure
from smallq.runtime.files import free_name

ORDER = 4
HIGGS_MASS, TOP_MASS = "125", "172.5"


def main(picture: str = "") -> None:
    picture = picture or free_name("higgs", ".png")
    diagrams = {"A0": "example:higgs-one-loop", "A1": "example:higgs-two-loops"}
    for name, diagram in diagrams.items():
        series = smallq.expand(diagram, ORDER)
        terms = (f"{series.coefficient(n)} tau^{n}" for n in range(ORDER + 1))
        print(f"{name} = {' + '.join(terms)} + ...")

    for name, diagram in diagrams.items():
        found = smallq.evaluate(diagram, {"tau": f"({HIGGS_MASS}/(2*{TOP_MASS}))^2"})
        print(f"{name} = {float(found.value.real):.9f} for {HIGGS_MASS} GeV and {TOP_MASS} GeV")

    try:
        figure = smallq.plot(diagrams["A1"], (0, 4), convergence=False)
    except smallq.UnsupportedError as error:
        print(error)
        return
    figure.axes[0].set_xlabel(r"$\tau = M_H^2/(4 m_t^2)$", math_fontfamily="stix")
    figure.axes[0].set_ylabel("$A_1$", math_fontfamily="stix")
    save_figure(figure, picture)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
