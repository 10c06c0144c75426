"""Where a base says it is, and which of its announcements to believe."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position

_WANDER_LIMIT_UM = const(100_000_000)  # a receiver's own rough position stays within this; further is another site
_STEADY_REPEATS = const(5)  # a position announced this often in a row is meant


class Station:
    """One announcement: a station id and its antenna's position."""

    def __init__(self, number: int, position_um: "Position") -> None:
        self.number = number
        self.position_um = position_um

    @property
    def possible(self) -> bool:
        """Between the poles' radius less the deepest mine, and the equator's plus the highest mountain."""
        return 6350 * 6350 < sum([(part // 1000000000) ** 2 for part in self.position_um]) < 6390 * 6390


class BaseWatch:
    """A new position is taken at once. A second change soon after shows a base that announces its own rough fix:
    the position in use is then kept, which shifts the rover's by the same error but leaves the baseline right.
    """

    def __init__(self, override_um: "Position | None" = None) -> None:
        self.wandering = False
        self._override_um = override_um
        self._latched: Station | None = None
        self._last_um: Position | None = None
        self._unsettled = 0  # repeats still wanted since the last change

    def announce(self, station: Station) -> None:
        latched, position_um = self._latched, station.position_um
        if (
            latched is None
            or latched.number != station.number
            or max(abs(new - old) for new, old in zip(position_um, latched.position_um)) > _WANDER_LIMIT_UM
        ):
            self._unsettled = 0
        elif position_um != self._last_um:
            self.wandering = self._unsettled > 0
            self._unsettled = _STEADY_REPEATS - 1
        elif self._unsettled:
            self._unsettled -= 1
        self._last_um = position_um
        self.wandering = self.wandering and self._unsettled > 0
        if not self.wandering:
            self._latched = station

    def position_um(self, number: int) -> "Position | None":
        """The position for observations that arrive now from the station with this id."""
        if self._override_um:
            return self._override_um
        return self._latched.position_um if self._latched and self._latched.number == number else None
