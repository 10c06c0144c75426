"""Integer least squares by the LAMBDA method (Teunissen 1995): decorrelate, then search for the best few.

The covariance is only ever held as L D L', built by rank-one updates, because in 32 bits the matrix itself would
lose the small conditional variances that matter most.
"""

from fircar.linalg import packed
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from fircar.aliases import Matrix

_WORTHWHILE = 0.9  # neighbours swap only for this gain in variance; chasing less costs more than it saves


class Answer:
    """Integers for the first of the decorrelated ambiguities."""

    def __init__(self, distance: float, integers: list[int], errors: "Sequence[float]") -> None:
        self.distance = distance  # squared
        self.integers = integers
        self.errors = errors  # of each one's float, given those before it


class Problem:
    """Float ambiguities and their covariance. Each is conditioned on those before it.

    Rows appended after `size` are real unknowns, such as the position, that follow the integers.
    """

    def __init__(self) -> None:
        self.floats: list[float] = []
        self.lower: Matrix = []  # row i has i entries
        self.variances: list[float] = []
        self.steps = 0  # roughly, multiplications so far
        self.size = 0  # how many are integers; see `decorrelate`
        self.columns: list[list[int]] = []  # what one unit of each decorrelated ambiguity is in the original ones

    def append(self, value: float, variance: float, lean: float = 0.0) -> None:
        """Adds an ambiguity that is `lean` times the last one's own error, plus an error of `variance`."""
        row = [0.0] * len(self.floats)
        if lean:
            row[-1] = lean
        self.floats.append(value)
        self.lower.append(row)
        self.variances.append(variance)

    def add_error(self, effects: "Sequence[float]", start: int = 0) -> None:
        """Adds an error of unit variance with these effects, from `start` on (Agee and Turner 1972)."""
        rests: list[tuple[int, float, float]] = []
        left = 1.0
        for i, rest in enumerate(effects, start):
            row = self.lower[i]
            for j, earlier, gain in rests:
                rest -= earlier * row[j]
                row[j] += gain * rest
            variance = self.variances[i] + left * rest * rest
            rests.append((i, rest, left * rest / variance))
            left *= self.variances[i] / variance
            self.variances[i] = variance
        self.steps += len(effects) ** 2

    def decorrelate(self, size: int, step_limit: int) -> None:
        """Of the first `size` rows. It leaves the least certain combinations for last."""
        self.size, self.columns = size, [[0] * j + [1] + [0] * (size - j - 1) for j in range(size)]
        lower, variances = self.lower, self.variances
        k = 1
        while k < size and self.steps < step_limit:
            lean = lower[k][k - 1]
            whole = round(lean)
            lean -= whole
            swapped = variances[k] + lean * lean * variances[k - 1]
            self.steps += 4
            if swapped < _WORTHWHILE * variances[k - 1]:
                if whole:
                    self._reduce(k)
                self._swap(k, lean, swapped)
                k = max(1, k - 1)
            else:
                k += 1

    def _reduce(self, i: int) -> None:
        row = self.lower[i]
        for j in range(i - 1, -1, -1):
            whole = round(row[j])
            if whole:
                row[j] -= whole
                above, target, source = self.lower[j], self.columns[j], self.columns[i]
                for k in range(j):
                    row[k] -= whole * above[k]
                for k in range(len(source)):
                    target[k] += whole * source[k]
                self.floats[i] -= whole * self.floats[j]
                self.steps += j + len(source) // 2
        self.steps += i // 2

    def _swap(self, k: int, lean: float, swapped: float) -> None:
        lower, variances, floats = self.lower, self.variances, self.floats
        j = k - 1
        share, new_lean = variances[k] / swapped, lean * variances[j] / swapped
        variances[j], variances[k] = swapped, variances[j] * share
        floats[j], floats[k] = floats[k], floats[j]
        lower[k].pop()
        lower[j].append(new_lean)
        lower[j], lower[k] = lower[k], lower[j]
        for i in range(k + 1, len(lower)):
            row = lower[i]
            later = row[k]
            row[k] = rest = row[j] - lean * later
            row[j] = later + new_lean * rest
        self.columns[j], self.columns[k] = self.columns[k], self.columns[j]
        self.steps += 2 * (len(lower) - k) + 4

    def keep_for_answers(self, depth: int) -> None:
        """Keeps only what `original` reads for answers of `depth` integers, which frees 8 kB of a board's heap."""
        kept: Any = [packed(row) if depth <= k else () for k, row in enumerate(self.lower[: self.size])]
        self.lower, self.variances = kept, []

    def original(self, answer: Answer) -> list[int]:
        """The answer in the ambiguities as they were appended. Those that it left open are rounded in turn."""
        errors, original = list(answer.errors) + [0.0] * self.size, [0] * self.size
        for k, column in enumerate(self.columns):
            if k < len(answer.integers):
                integer = answer.integers[k]
            else:
                centre = self.floats[k] - dot(self.lower[k], errors)
                integer = round(centre)
                errors[k] = centre - integer
            for i in range(self.size if integer else 0):
                original[i] += integer * column[i]
        return original

    def nearest(
        self, size: int, step_limit: int, count: int = 2, reach: "Callable[[float], float] | None" = None
    ) -> list[Answer]:
        """The nearest answers for the first `size` ambiguities; none if the step limit comes first.

        Depth first, nearest integer first, inside an ellipsoid that shrinks as answers are found. Given the best
        distance, `reach` may say beyond which distance the others no longer matter.
        """
        centres, errors, distances = [0.0] * size, [0.0] * size, [0.0] * size
        integers, strides = [0] * size, [0] * size
        found: list[Answer] = []
        k, entering, bound = min(0, size - 1), True, 1e30
        while k >= 0:
            if entering:
                centres[k] = self.floats[k] - dot(self.lower[k], errors)
                integers[k] = round(centres[k])
                strides[k] = 1 if centres[k] > integers[k] else -1
                self.steps += k + 6
                if self.steps > step_limit:
                    return []
            else:
                integers[k] += strides[k]
                strides[k] = -strides[k] + (-1 if strides[k] > 0 else 1)
            error = errors[k] = centres[k] - integers[k]
            distance = distances[k] + error * error / self.variances[k]
            entering = False
            if not distance < bound:
                k -= 1
            elif k < size - 1:
                k, entering = k + 1, True
                distances[k] = distance
            else:
                place = len([1 for one in found if one.distance <= distance])
                found.insert(place, Answer(distance, integers[:], packed(errors)))
                del found[count:]
                bound = found[-1].distance if len(found) == count else bound
                bound = min(bound, reach(found[0].distance)) if reach else bound
        return [answer for answer in found if answer.distance <= bound]


def dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total
