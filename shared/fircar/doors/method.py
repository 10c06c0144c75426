"""The engine's own steps, for experiments and for checks of the input."""

from fircar.ambiguity.fircar import period
from fircar.ambiguity.lambda_search import Problem
from fircar.ambiguity.resolver import Resolver
from fircar.ambiguity.streak import Streak
from fircar.ambiguity.verdict import Verdict
from fircar.differencing.between import Between
from fircar.differencing.links import Carrier, Link, by_group
from fircar.differencing.selection import Selection
from fircar.fitting.estimate import Estimate
from fircar.fitting.single import single_point
from fircar.rtk.relative import Relative

__all__ = [
    "Between", "Carrier", "Estimate", "Link", "Problem", "Relative", "Resolver", "Selection", "Streak", "Verdict",
    "by_group", "period", "single_point",
]  # fmt: skip
