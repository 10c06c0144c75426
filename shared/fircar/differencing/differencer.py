"""Rover less base less model, satellite by satellite, each receiver at its own time.

Everything large cancels here, in integers. What leaves is floats of a few metres.
"""

from fircar.differencing.carriers import observe_link
from fircar.differencing.links import Link
from fircar.gnss.signals import GLONASS
from fircar.gnss.troposphere import Site, slant_factor
from fircar.orbits.track import SAGNAC_PER_M, SECONDS_PER_UM, range_beyond
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Calibration, Observation, Tables, Vector
    from fircar.differencing.antennas import Antennas
    from fircar.differencing.selection import Selection
    from fircar.gnss.observations import Epoch
    from fircar.orbits.sky import Sky
    from fircar.orbits.track import Track

_BAD_ORBIT_M = const(120)  # more than any atmosphere adds to the base's range


class Differencer:
    def __init__(self, sky: "Sky", selection: "Selection") -> None:
        self.sky = sky  # seen from the base
        self.selection = selection
        self.around: Vector = (0.0, 0.0, 0.0)  # the baseline that the model assumes, in whole metres
        self.site = sky.site  # where that puts the rover
        self.modelled_um = sky.site.position_um  # where it did at the last update
        self.links: list[Link] = []  # in order of satellite
        self.rover_clock_m = 0.0
        self.base_lag_s = 0.0  # of the base's measurements behind their time tags
        self._antennas: Antennas | None = None

    def calibrate(self, rover: "Calibration", base: "Calibration") -> None:
        self._antennas = None
        if rover or base:
            from fircar.differencing.antennas import Antennas

            self._antennas = Antennas(rover, base, self.sky.site)

    def move(self, step_m: "Vector") -> None:
        x, y, z = [round(at + step) for at, step in zip(self.around, step_m)]
        base_x, base_y, base_z = self.sky.site.position_um
        self.around = float(x), float(y), float(z)
        self.site = Site((base_x + x * 1000000, base_y + y * 1000000, base_z + z * 1000000))

    def update(self, rover: "Epoch", bases: "dict[int, Epoch]") -> list[Link]:
        """`bases` holds the newest corrections for each system."""
        sky, selection = self.sky, self.selection
        sky.set_time(rover.time_ns)
        known = {link.satellite: link for link in self.links}
        tables = selection.tables(sky.second, rover, bases)
        chosen = selection.satellites(sky, tables)
        selection.narrow(sky.second, rover, bases)
        self.links, self.modelled_um = [], self.site.position_um
        for system in sorted(tables):
            links = [known.get(satellite) or Link(satellite) for satellite in chosen if satellite // 100 == system]
            self._update_system(links, tables[system], rover, bases[system])
        if self._antennas:
            self._antennas.correct(self.links, self.site)
        return self.links

    def _update_system(self, links: list[Link], tables: "Tables", rover: "Epoch", base: "Epoch") -> None:
        age_ms, rest_ns = divmod(rover.time_ns - base.time_ns + 500000, 1000000)
        rest_s = (rest_ns - 500000) * 1e-9 - self.base_lag_s
        seen, clocks_um, base_clocks_m = [], [], []
        for link in links:
            track = self.sky.track(link.satellite)
            bands = _both_ends(tables[0], link.satellite), _both_ends(tables[1], link.satellite)
            first = bands[0] or bands[1]
            if track and first:
                rover_um, base_um = first[0][0], first[1][0]
                base_clocks_m.append(self._model(link, track, rover_um, base_um, age_ms, rest_s))
                clocks_um.append(rover_um - base_um - link.model_um)
                seen.append((link, bands))
                if link.system == GLONASS:
                    link.channel = track.record[-1]
        if len(seen) < 2:
            return
        clock_um, base_clock_m = sorted(clocks_um)[len(seen) // 2], sorted(base_clocks_m)[len(seen) // 2]
        if not self.links:
            self.rover_clock_m = base_clock_m + clock_um * 1e-6
        pairs = self.selection.pairs[links[0].system]
        for index, (link, bands) in enumerate(seen):
            if abs(base_clocks_m[index] - base_clock_m) < _BAD_ORBIT_M:
                link.model_um += clock_um
                link.clock_um = clock_um
                observe_link(link, pairs, bands, rover, base)
                self.links.append(link)

    def _model(self, link: Link, track: "Track", rover_um: int, base_um: int, age_ms: int, rest_s: float) -> float:
        """Sets the link's geometry, and returns the base's clock as this satellite alone gives it."""
        sky, site = self.sky, self.site
        rest_s -= (rover_um - base_um) * SECONDS_PER_UM
        link.age_s = span_s = age_ms * 1e-3 + rest_s
        after_s = sky.second - track.node_s + sky.fraction_s - rover_um * SECONDS_PER_UM
        x, y, z, base_sine, change_m, since_node_m = track.view(after_s, span_s)
        beyond_m, distance = range_beyond(x, y, z, self.around)
        bx, by, bz = self.around
        gx, gy, gz = (bx - x) / distance, (by - y) / distance, (bz - z) / distance
        ux, uy, uz = site.axes[2]
        link.sin_elevation = sine = -(gx * ux + gy * uy + gz * uz)
        slant = slant_factor(sine)
        thinning = site.delay_per_height * slant
        link.slope = gx + thinning * ux, gy + thinning * uy, gz + thinning * uz
        rate, whole_m = track.rate_mm_per_s * 1e-3, int(beyond_m)
        rest_m = beyond_m - whole_m + change_m + rate * rest_s + SAGNAC_PER_M * (x * by - y * bx)
        rest_m += site.zenith_delay_m * slant - sky.site.zenith_delay_m * slant_factor(base_sine)
        link.model_um = track.rate_mm_per_s * age_ms + whole_m * 1000000 + int(rest_m * 1e6)
        return (base_um - track.range_um) * 1e-6 - since_node_m + rate * span_s + change_m


def _both_ends(
    tables: "tuple[dict[int, Observation], dict[int, Observation]]", satellite: int
) -> "tuple[Observation, Observation] | None":
    try:  # on a board, asking first would search each table twice
        return tables[0][satellite], tables[1][satellite]
    except KeyError:
        return None
