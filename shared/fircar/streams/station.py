"""Where a base says it is, and which of its epochs goes with the rover's."""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position
    from fircar.gnss.observations import Epoch


class Station:
    """One announcement: a station id and its antenna's position. With None it is for whichever id is observed."""

    def __init__(self, number: "int | None", position_um: "Position") -> None:
        self.number = number
        self.position_um = position_um

    @property
    def possible(self) -> bool:
        """Between the poles' radius less the deepest mine, and the equator's plus the highest mountain."""
        return 6350 * 6350 < sum([(part // 1000000000) ** 2 for part in self.position_um]) < 6390 * 6390


class BaseQueue:
    """Holds a base's epochs, each with the announcement then in force, until the rover's time calls for them."""

    def __init__(self, most: int) -> None:
        self.waiting: list[tuple[Epoch, Station | None]] = []
        self.announced: Station | None = None  # the newest
        self._most = most
        self._handed: Station | None = None
        self._time_ns = 0  # of the last epoch handed over

    def add(self, epoch: "Epoch") -> bool:
        """Returns whether the oldest had to go."""
        self.waiting.append((epoch, self.announced))
        full = len(self.waiting) > self._most
        if full:
            del self.waiting[0]
        return full

    def take(self, time_ns: int) -> "tuple[Station | None, list[Epoch]]":
        """A new announcement, if there is one, and the epochs up to the one nearest to this time."""
        count, least_ns = 0, abs(time_ns - self._time_ns)
        for index, (epoch, _) in enumerate(self.waiting):
            if abs(time_ns - epoch.time_ns) <= least_ns:
                count, least_ns = index + 1, abs(time_ns - epoch.time_ns)
        if not count:
            return None, []
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        station, self._time_ns = taken[-1][1] or self.announced, taken[-1][0].time_ns
        handed, self._handed = self._handed, station
        return None if station is handed else station, [epoch for epoch, _ in taken]
