"""When the slower work is due. An epoch on held integers needs neither code nor new weights, and teaches little."""

from fircar.portable import const

_LONGEST_GAP_S = const(300)  # nothing is carried over a longer silence, in which slips may have gone unreported
_REVIEW_S, _REVIEW_EPOCHS = const(5), const(4)


class Pace:
    """Time may run either way."""

    def __init__(self) -> None:
        self.step_s = 0.0  # since the last epoch solved
        self.unreviewed_s = self.unlearned_s = float(_LONGEST_GAP_S)
        self.reviews = True  # whether this epoch renews the weights and checks the fix against the code
        self._last_ns = 0
        self._unreviewed = 0
        self._troubled = False

    @property
    def broken(self) -> bool:
        return self.step_s >= _LONGEST_GAP_S

    def begin(self, time_ns: int, learning: bool) -> None:
        self.step_s = min(abs(time_ns - self._last_ns) * 1e-9, _LONGEST_GAP_S)
        waited_s = self.unreviewed_s + self.step_s
        routine = waited_s >= _REVIEW_S and (learning or self._unreviewed + 1 >= _REVIEW_EPOCHS)
        self.reviews = routine or (self._troubled and waited_s > 0.9)

    def takes_lesson(self) -> float:
        """The seconds since the noise was last learned from, or 0 if that is too soon."""
        waited_s = self.unlearned_s + self.step_s
        return waited_s if self.reviews and waited_s >= _REVIEW_S else 0.0

    def end(self, time_ns: int, troubled: bool, learned: bool) -> None:
        """`troubled` says that held integers did not settle the epoch."""
        self._last_ns, self._troubled = time_ns, troubled
        self.unlearned_s = 0.0 if learned else self.unlearned_s + self.step_s
        self.unreviewed_s = 0.0 if self.reviews else self.unreviewed_s + self.step_s
        self._unreviewed = 0 if self.reviews else self._unreviewed + 1
