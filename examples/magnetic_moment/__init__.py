"""A heavy lepton in the anomalous magnetic moment of a light one, as a series in their masses.

Run it as `python -m smallq.examples.magnetic_moment`. With m for the ratio of the masses, the term
of order (alpha/pi)^2 is known (Elend 1966; Lautrup and de Rafael 1968):

    m^2/45 + m^4 (log(m)/70 + 9/19600) + m^6 (4 log(m)/315 - 131/99225) + ...
"""

from pathlib import Path

import smallq

# The muon's mass over the tau's, in MeV.
MUON_OVER_TAU = "105.6583755/1776.86"


def heavy_lepton(order: int = 8) -> smallq.Series:
    return smallq.expand(Path(__file__).with_name("moment-heavy-lepton.toml"), order)
