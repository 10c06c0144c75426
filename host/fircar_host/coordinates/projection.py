"""Map grids, through pyproj where it is installed."""

import math
from typing import TYPE_CHECKING

from fircar_host.common.errors import InputError, OptionError

if TYPE_CHECKING:
    from pyproj import CRS

_DEFAULT_BASE_CRS = "EPSG:4326"


class Projection:
    def __init__(self, grid: str, base_crs: str = "") -> None:
        target, source = _crs(grid, "--crs"), _datum(base_crs or _DEFAULT_BASE_CRS)
        import pyproj

        if target.is_compound:
            raise OptionError(
                f"--crs {grid}: includes a height system; heights stay ellipsoidal, so name the grid alone"
            )
        if not target.is_projected:
            raise OptionError(f"--crs {grid}: {target.name} is not a projected system")
        degrees = pyproj.crs.GeographicCRS(name=source.name, datum=source.datum)
        try:
            self._transformer = pyproj.Transformer.from_crs(degrees, target, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"--crs {grid}: PROJ knows no way there from {source.name}") from error
        self._target, self._source = target, source
        self._advice = "" if base_crs else "; name the base's datum with --base-crs"
        self._used = self._left_area = False
        self.code = target.to_string()
        self.name = f"{self.code} ({target.name}; unit {target.axis_info[0].unit_name}), from {source.name}"
        self._area = target.area_of_use and target.area_of_use.bounds

    def project(self, latitude_deg: float, longitude_deg: float, height_m: float) -> tuple[float, float]:
        """Easting and northing, in the grid's own unit."""
        easting, northing, _ = self._transformer.transform(longitude_deg, latitude_deg, height_m)
        if not math.isfinite(easting + northing):
            raise InputError(
                f"--crs {self.code}: cannot hold latitude {latitude_deg:.4f}, longitude {longitude_deg:.4f}"
            )
        self._used = True
        if self._area:
            west, south, east, north = self._area
            width = east - west if east > west else east - west + 360
            self._left_area |= not (south <= latitude_deg <= north and (longitude_deg - west) % 360 <= width)
        return round(easting, 4), round(northing, 4)

    @property
    def warnings(self) -> list[str]:
        """About the positions projected so far. A change of datum can cost far more than RTK's centimetres."""
        warnings = [f"some positions lie outside the area that {self.code} is meant for"] if self._left_area else []
        if self._used and self._source.datum != self._target.datum:
            accuracy_m = self._transformer.accuracy
            if accuracy_m < 0 and self._transformer.name == "unknown":  # PROJ picks among several by position
                accuracy_m = self._transformer.get_last_used_operation().accuracy
            grade = f"good to {accuracy_m:g} m" if accuracy_m >= 0 else "of unknown accuracy"
            warnings.append(f"the change of datum from {self._source.name} is {grade}{self._advice}")
        return warnings


def datum_name(base_crs: str) -> str:
    """As a description gives it: what PROJ can read again, then its name in brackets."""
    if not base_crs:
        return ""
    datum = _datum(base_crs)
    return f"{datum.to_string()} ({datum.name})"


def datum_code(name: str) -> str:
    return name.partition(" (")[0]


def _datum(base_crs: str) -> "CRS":
    if (datum := _crs(base_crs, "--base-crs").geodetic_crs) is None:
        raise OptionError(f"--base-crs {base_crs}: has no geodetic datum")
    return datum


def _crs(name: str, option: str) -> "CRS":
    try:
        import pyproj
    except ImportError as error:
        raise InputError(f"{option} needs pyproj: install it with `pip install pyproj`") from error
    try:
        return pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError as error:
        raise OptionError(f"{option} {name}: not a coordinate system that PROJ knows, such as EPSG:32633") from error
