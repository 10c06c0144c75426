"""From satellites and a float position to LAMBDA's double differences, and from its answers back again."""

import math

from fircar.ambiguity.lambda_search import Problem, dot
from fircar.differencing.links import by_group
from fircar.linalg import add3, blend3, dot3, outer3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Symmetric, Vector
    from fircar.ambiguity.lambda_search import Answer
    from fircar.differencing.links import Carrier, Link
    from fircar.fitting.estimate import Estimate


def with_references(links: "list[Link]") -> "list[list[Link]]":
    """Groups whose first has every band that the others have. Those with two bands must come first."""
    found = []
    for group in by_group(links):
        if all(group[0].fixable()):
            found.append(group)
        else:
            for band in range(2):
                found += by_group([link for link in group if link.fixable()[band]])
    return found


class DoubleDifferences:
    """The float ambiguities of such groups, given a position and its covariance. The position follows them."""

    def __init__(self, groups: "list[list[Link]]", prior: "Estimate") -> None:
        self.problem = Problem()
        self.carriers: list[Carrier] = []
        self._references: list[Carrier] = []
        self._origin = prior.position
        slopes: list[Vector] = []
        for group in groups:
            self._add_group(group, prior.position, slopes)
        for _ in range(3):
            self.problem.append(0.0, 1e-9)
        for column in _square_root(prior.covariance):
            self.problem.add_error([dot3(slope, column) for slope in slopes] + list(column))

    def integers(self, answer: list[int]) -> "dict[Carrier, int]":
        integers = {carrier: 0 for carrier in self._references}
        integers.update(zip(self.carriers, answer))
        return integers

    def position(self, answer: "Answer") -> "Vector":
        x, y, z = [dot(answer.errors, row) for row in self.problem.lower[-3:]]
        return add3(self._origin, (x, y, z))

    def covariance(self, depth: int) -> "Symmetric":
        """Of the position, once the first `depth` decorrelated ambiguities are known."""
        problem, total = self.problem, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        rows = [row + [1.0, 0.0, 0.0] for row in problem.lower[-3:]]
        for j in range(depth, len(problem.variances)):
            total = blend3(total, 1.0, outer3((rows[0][j], rows[1][j], rows[2][j])), problem.variances[j])
        return total

    def _add_group(self, group: "list[Link]", position: "Vector", slopes: "list[Vector]") -> None:
        references = group[0].fixable()
        self._references += [carrier for carrier in references if carrier]
        c11, c12, c22 = group[0].covariance
        shared = math.sqrt(c11), c12 / math.sqrt(c11)
        own = 0.0, math.sqrt(c22 - c12 * c12 / c11)
        start, shared_effects, own_effects = len(self.carriers), [], []
        for link in group[1:]:
            slope = add3(link.slope, group[0].slope, -1.0)
            c11, c12, c22 = link.covariance
            upper_m = 0.0
            for band, carrier in enumerate(link.fixable()):
                reference = references[band]
                if carrier and reference:
                    per_m = 1 / carrier.wavelength_m
                    cycles = (carrier.phase_m - reference.phase_m - dot3(slope, position)) * per_m
                    lean = c12 / c11 if upper_m else 0.0
                    variance = (c22 - lean * c12 if band else c11) * per_m * per_m
                    self.problem.append(cycles, variance, lean * upper_m * per_m)
                    upper_m = carrier.wavelength_m
                    self.carriers.append(carrier)
                    slopes.append((slope[0] * per_m, slope[1] * per_m, slope[2] * per_m))
                    shared_effects.append(shared[band] * per_m)
                    own_effects.append(own[band] * per_m)
        self.problem.add_error(shared_effects, start)
        self.problem.add_error(own_effects, start)


def _square_root(covariance: "Symmetric") -> "tuple[Vector, Vector, Vector]":
    """The columns of the Cholesky factor."""
    xx, xy, xz, yy, yz, zz = covariance
    a = math.sqrt(xx)
    b, c = xy / a, xz / a
    d = math.sqrt(max(yy - b * b, 1e-10))
    e = (yz - b * c) / d
    return (a, b, c), (0.0, d, e), (0.0, 0.0, math.sqrt(max(zz - c * c - e * e, 1e-10)))
