"""Takes both antennas' phase centres out of the differences, so that positions are of their reference points."""

from math import acos, pi

from fircar.linalg import add3, dot3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.aliases import Calibration, Vector
    from fircar.differencing.links import Link
    from fircar.gnss.troposphere import Site

_LIGHT_M_PER_US = 299.792458


class _Band:
    """The rover's antenna less the base's, on one wavelength. Each takes its calibration of the nearest frequency."""

    def __init__(self, wavelength_m: float, ends: "Sequence[tuple[Calibration, Site]]") -> None:
        self._offset_m: Vector = (0.0, 0.0, 0.0)  # ECEF
        self._variations_mm = []
        for (calibration, site), metres in zip(ends, (1e-3, -1e-3)):
            if calibration:
                row = min(calibration, key=lambda row: abs(row[0] - _LIGHT_M_PER_US / wavelength_m))
                for axis, millimetres in zip(site.axes, (row[2], row[1], row[3])):
                    self._offset_m = add3(self._offset_m, axis, millimetres * metres)
                if len(row) > 5:
                    self._variations_mm.append((row[4:], metres))

    def delay_m(self, slope: "Vector", from_zenith: float) -> float:
        """`from_zenith` is 1 at the horizon."""
        delay_m = dot3(slope, self._offset_m)
        for values, metres in self._variations_mm:
            at = from_zenith * (len(values) - 1)
            index = min(int(at), len(values) - 2)
            delay_m += metres * (values[index] + (at - index) * (values[index + 1] - values[index]))
        return delay_m


class Antennas:
    def __init__(self, rover: "Calibration", base: "Calibration", base_site: "Site") -> None:
        self._ends = [(rover, base_site), (base, base_site)]
        self._bands: dict[float, _Band] = {}

    def correct(self, links: "list[Link]", rover_site: "Site") -> None:
        if rover_site is not self._ends[0][1]:
            self._ends[0], self._bands = (self._ends[0][0], rover_site), {}
        for link in links:
            from_zenith, delay_m = acos(min(1.0, max(0.0, link.sin_elevation))) * (2 / pi), 0.0
            for carrier in link.carriers:
                if carrier:
                    band = self._bands.get(carrier.wavelength_m)
                    if band is None:
                        band = self._bands[carrier.wavelength_m] = _Band(carrier.wavelength_m, self._ends)
                    delay_m = band.delay_m(link.slope, from_zenith)
                    carrier.code_m -= delay_m
                    carrier.phase_m -= delay_m
            link.model_um += int(delay_m * 1e6)  # a third band is observed later, and lies near the lower one
