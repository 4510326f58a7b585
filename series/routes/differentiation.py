"""The paper's route with the projectors Df_lmn in place of the tensor recurrences.

A projector is a differential operator in the external momenta that picks the coefficient of one
product of invariants. For that of q.q it is d/dq . d/dq over 2d, which takes k.q^2 to k.k/d.
"""

from smallq.diagrams.topology.routing import Routed
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorRules
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.errors import UnsupportedError
from smallq.series.routes.recurrence import Recurrence, Steps
from smallq.series.routes.route import Levels

_PROJECTORS = TensorRules(("differentiation",), operators=("coefficient", "box"))


class Differentiation(Recurrence):
    def levels(
        self, routed: Routed, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        if routed.loops > 2 or len(routed.legs) > 2:
            raise UnsupportedError(
                "the differentiation method takes up to two loops and two external momenta"
            )
        return Steps(routed, domain, settings, _PROJECTORS).bubbles

    def preference(self, routed: Routed) -> int:
        return 0


ROUTE = Differentiation()
