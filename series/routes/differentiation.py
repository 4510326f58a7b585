"""The paper's route with the projectors Df_lmn in place of the tensor recurrences.

A projector is a differential operator in the external momenta that picks the coefficient of one
product of invariants. For that of q.q it is d/dq . d/dq over 2d, which takes k.q^2 to k.k/d.
"""

from collections.abc import Sequence

from smallq.algebra.errors import UnsupportedError
from smallq.families.routing import Routed
from smallq.families.sums import Members
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorRules
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.series.routes.recurrence import RecurrenceRoute, Steps
from smallq.series.routes.route import Levels

_PROJECTORS = TensorRules(("differentiation",), operators=("coefficient", "box"))


class Differentiation(RecurrenceRoute):
    def levels(
        self, members: Members, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        if members[0].loops > 2 or len(members[0].legs) > 2:
            raise UnsupportedError(
                "the differentiation method takes up to two loops and two external momenta"
            )
        return Steps(members, domain, settings, _PROJECTORS).bubbles

    def preference(self, family: Sequence[Routed]) -> int:
        return 0


ROUTE = Differentiation()
