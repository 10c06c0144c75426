"""How much searching there is time for, counted in the search's steps so that every machine decides alike."""

from fircar.heap import has_room

# A second brings this many steps for each square satellite allowed: a quarter of an RP2040's time with 16.
_STEPS_PER_S, _BURST_S = 30, 4
_BOARD_SATELLITES, _BOARD_PAUSE = 16, 3  # a board falls behind to search, so in vain it searches this much less often
# Of a board's heap. With less, a search would collect garbage at every step, until the watchdog bites.
_SEARCH_BYTES = 25_000


def has_room_to_search() -> bool:
    """The one thing that machines may decide differently."""
    return has_room(_SEARCH_BYTES)


class Allowance:
    def __init__(self, max_satellites: int) -> None:
        self.reserve = _STEPS_PER_S * min(40, max_satellites) ** 2  # with fewer left, no further search starts
        self.steps = _BURST_S * self.reserve
        self.may_search = self.may_round = True  # for LAMBDA, and for FirCAR
        self.exhausted = False  # whether a board has searched in this epoch, which is all that it has time for
        self._is_board = max_satellites <= _BOARD_SATELLITES
        self._pause = 1

    def rest(self, step_s: float, busy: bool) -> None:
        """Time has passed. `busy` says that this epoch has none left for a search."""
        most, self.exhausted = _BURST_S * self.reserve, False
        self.steps = min(most, self.steps + int(step_s * self.reserve / self._pause))
        self.may_search = (self.steps >= most if self._pause > 2 else 2 * self.steps >= most) and not busy
        self.may_round = not busy or self._pause == 1  # where the last search was hopeless, FirCAR can wait too

    def spend(self, steps: int, hopeful: bool) -> None:
        self.steps -= steps
        self.exhausted = self._is_board
        self._pause = min(_BOARD_PAUSE, self._pause + 1) if self._is_board and not hopeful else 1
