"""All satellites as seen from one site. Each is brought up to date at its own offset, so that the work is spread."""

from fircar.gnss.gpstime import SECOND_NS
from fircar.orbits.store import ERA_S
from fircar.orbits.track import SPACING_S, Track, rough_sine
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.gnss.troposphere import Site
    from fircar.orbits.store import EphemerisStore

_REACH_S = SPACING_S // 2  # of a track, either side of its node
_NEXT_S = SPACING_S + _REACH_S  # and of its neighbours


class Sky:
    def __init__(self, store: "EphemerisStore", site: "Site") -> None:
        self.store = store
        self.site = site
        self.second = 0  # the time last set, counted from ERA_S
        self.fraction_s = 0.0
        self._tracks: dict[int, Track] = {}
        self._glimpses: dict[int, int] = {}  # elevations without a track: the node's number, then 10 bits of sine

    def set_time(self, time_ns: int) -> None:
        time_s, rest_ns = divmod(time_ns, SECOND_NS)
        second = time_s - ERA_S
        if second // SPACING_S != self.second // SPACING_S:
            self._tracks = {key: old for key, old in self._tracks.items() if abs(old.node_s - second) < 2 * SPACING_S}
            self.store.drop_expired(time_s)
        self.second, self.fraction_s = second, rest_ns * 1e-9

    def track(self, satellite: int) -> Track | None:
        """None without a usable ephemeris. A new one takes over at the next node, which spreads that work too."""
        track, record = self._tracks.get(satellite), self.store.records.get(satellite)
        is_centred = track and -_REACH_S <= self.second - track.node_s < _REACH_S
        if is_centred and track and track.record is record:
            return track
        ephemeris = self.store.get(satellite, ERA_S + self.second)
        if ephemeris is None or record is None:
            return None
        if is_centred:
            return track
        if track is None or track.record is not record:
            track = self._tracks[satellite] = Track(record)
        track.centre_on(self._node_s(satellite), ephemeris, self.site)
        return track

    def is_tracked(self, satellite: int) -> bool:
        return satellite in self._tracks

    def sin_elevation(self, satellite: int) -> float | None:
        """Within a degree, for a small part of a new track's cost. None without a usable ephemeris."""
        track, record = self._tracks.get(satellite), self.store.records.get(satellite)
        if track and -_NEXT_S <= self.second - track.node_s < _NEXT_S and track.record is record:
            return track.sin_elevation()
        node_s = self._node_s(satellite)
        if self._glimpses.get(satellite, 0) >> 10 != node_s >> 6 & 0xFFFF | 0x10000:
            ephemeris = self.store.get(satellite, ERA_S + self.second)
            if ephemeris is None:
                return None
            sine = rough_sine(self.site, ephemeris, node_s)
            self._glimpses[satellite] = (node_s >> 6 & 0xFFFF | 0x10000) << 10 | int(500 * sine + 500.5)
        return (self._glimpses[satellite] & 1023) * 0.002 - 1

    def _node_s(self, satellite: int) -> int:
        return self.second + _REACH_S - (self.second + satellite * 7) % SPACING_S
