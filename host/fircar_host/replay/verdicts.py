"""Both passes' solutions, kept until it is known which of their stretches of fixes can be believed."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, repeat, tee
from typing import NamedTuple

from fircar.doors.engine import Solution
from fircar.doors.gnss import Vector
from fircar_host.replay.blend import agree, best_of, doubted, local_offset_m
from fircar_host.replay.spool import Spool

_NEAR_EPOCHS = 5  # where the passes fix different places one is wrong, and probably also just before and after


class _Epoch(NamedTuple):
    best: Solution
    stretch: tuple[int, int] | None  # the pass and the number of its stretch, for a fix that only one pass has
    clash_m: Vector | None  # between two fixes that disagree


class _Stretches:
    """One pass's unbroken stretches of fixes. Each rests on one set of integers, so it is right or wrong as a whole."""

    def __init__(self) -> None:
        self.number = 0
        self.disputed_m: dict[int, Vector] = {}  # those that the other pass's fixes mostly contradict, and by how much
        self._balance = 0
        self._gap_m: Vector = (0.0, 0.0, 0.0)

    def add(self, ours: Solution, theirs: Solution, agreed: bool) -> None:
        if not ours.fixed:
            self.end()
        elif agreed:
            self._balance += 1
        elif theirs.fixed:
            self._balance -= 1
            self._gap_m = local_offset_m(theirs, ours)

    def end(self) -> None:
        if self._balance < 0:
            self.disputed_m[self.number] = self._gap_m
        self.number, self._balance = self.number + 1, 0


class Verdicts:
    """`add` the epochs from last to first, then iterate over the combined solutions in time order, then `close`."""

    def __init__(self) -> None:
        self._epochs: Spool[_Epoch] = Spool()
        self._passes = _Stretches(), _Stretches()

    def add(self, forward: Solution, backward: Solution) -> None:
        agreed = forward.fixed and backward.fixed and agree(forward, backward)
        self._passes[0].add(forward, backward, agreed)
        self._passes[1].add(backward, forward, agreed)
        which = int(backward.fixed)
        stretch = (which, self._passes[which].number) if forward.fixed != backward.fixed else None
        clash_m = local_offset_m(backward, forward) if forward.fixed and backward.fixed and not agreed else None
        self._epochs.append(_Epoch(best_of(forward, backward), stretch, clash_m))

    def __iter__(self) -> Iterator[Solution]:
        for stretches in self._passes:
            stretches.end()
        clashes_m: deque[Vector | None] = deque(maxlen=2 * _NEAR_EPOCHS + 1)
        epochs, ahead = tee(reversed(self._epochs))
        coming_m = chain((epoch.clash_m for epoch in ahead), repeat(None))
        clashes_m.extend(islice(coming_m, _NEAR_EPOCHS))
        for (best, stretch, _), clash_m in zip(epochs, coming_m):
            clashes_m.append(clash_m)
            gap_m = None
            if stretch and best.fixed:
                gap_m = self._passes[stretch[0]].disputed_m.get(stretch[1]) or next(filter(None, clashes_m), None)
            yield doubted(best, gap_m) if gap_m else best

    def close(self) -> None:
        self._epochs.close()
