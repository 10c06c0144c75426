"""Counts how a replay went."""

from collections import Counter

from fircar.doors.engine import BY_FIRCAR, BY_LAMBDA, FIXED, FLOAT, HELD, NONE, SINGLE, Solution
from fircar_host.common.times import format_span

METHOD_NAMES = {BY_FIRCAR: "by FirCAR alone", BY_LAMBDA: "with LAMBDA", HELD: "by integers held"}


class Tally:
    def __init__(self) -> None:
        self.qualities: Counter[str] = Counter()
        self.methods: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.epochs = self._first_ns = self._last_ns = 0

    @property
    def fixed_share(self) -> float:
        return self.qualities[FIXED] / max(self.epochs, 1)

    def add(self, solution: Solution) -> None:
        self.epochs += 1
        self._first_ns, self._last_ns = self._first_ns or solution.time_ns, solution.time_ns
        self.qualities[solution.quality] += 1
        if solution.fixed:
            self.methods[solution.method] += 1
        else:
            self.reasons[solution.reason] += 1

    def lines(self) -> list[str]:
        lines = [f"{self.epochs} epochs, {format_span(self._first_ns, self._last_ns)} GPS time"]
        methods = ", ".join(f"{count} {METHOD_NAMES.get(name, name)}" for name, count in self.methods.most_common())
        for quality in (FIXED, FLOAT, SINGLE, NONE):
            if (count := self.qualities[quality]) or quality == FIXED:
                detail = f"  ({methods})" if quality == FIXED and count else ""
                lines.append(f"  {quality:<6} {count:7} {100 * count / self.epochs:6.1f}%{detail}")
        if self.reasons:
            lines.append("not fixed because:")
            lines += [f"  {count:14}  {reason}" for reason, count in self.reasons.most_common()]
        return lines
