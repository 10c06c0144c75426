"""Sea level: its height above the ellipsoid, from a grid through pyproj, or as one number for a small site."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from fircar.doors.gnss import Position, to_geodetic
from fircar_host.common.errors import InputError, OptionError
from fircar_host.coordinates.positions import finite

_LARGEST_SEPARATION_M = 120  # the geoid stays within 107 m of the ellipsoid
_EGM2008 = "us_nga_egm08_25.tif", "egm08_25.gtx"
_GRID_FILES = {"egm96": ("us_nga_egm96_15.tif", "egm96_15.gtx"), "egm2008": _EGM2008, "egm08": _EGM2008}
_SYSTEM_FOLDERS = "/usr/share/proj", "/usr/local/share/proj", "/opt/homebrew/share/proj", "C:/OSGeo4W/share/proj"
_FLAT_NAME = "%.3f m above the ellipsoid"


class Geoid:
    def __init__(self, name: str, lookup: Callable[[float, float], float]) -> None:
        self.name = name
        self._lookup = lookup

    def separation_m(self, latitude_deg: float, longitude_deg: float) -> float:
        """The height above the ellipsoid less that above sea level. Outside the grid it raises InputError."""
        separation_m = self._lookup(latitude_deg, longitude_deg)
        if not abs(separation_m) <= _LARGEST_SEPARATION_M:
            raise InputError(
                f"--geoid {self.name}: has no geoid height at latitude {latitude_deg:.4f}, longitude "
                f"{longitude_deg:.4f}; name a grid that covers this place"
            )
        return separation_m

    def separation_um(self, position_um: Position) -> int:
        latitude, longitude, _ = to_geodetic(position_um)
        return round(self.separation_m(latitude / 1e9, longitude / 1e9) * 1e6)


def add_geoid_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--geoid", metavar="GRID", help="also give heights above sea level: egm96, egm2008 or a grid file; needs pyproj"
    )
    parser.add_argument(
        "--geoid-separation", type=finite, metavar="M", help="the same from one number: the geoid above the ellipsoid"
    )


def geoid_from(args: argparse.Namespace) -> Geoid | None:
    return open_geoid(args.geoid or "", args.geoid_separation)


def open_geoid(grid: str = "", separation_m: float | None = None) -> Geoid | None:
    if separation_m is None:
        return _gridded(grid) if grid else None
    if grid:
        raise OptionError("give --geoid or --geoid-separation, not both")
    if abs(separation_m) > _LARGEST_SEPARATION_M:
        raise OptionError(f"--geoid-separation must be within {_LARGEST_SEPARATION_M} m of zero")
    return Geoid(_FLAT_NAME % separation_m, lambda *_: separation_m)


def geoid_named(name: str) -> Geoid | None:
    """The one that has this `name`."""
    flat = re.fullmatch(_FLAT_NAME.replace("%.3f", r"(-?\d+\.\d+)"), name)
    return open_geoid(separation_m=float(flat[1])) if flat else open_geoid(name)


def _gridded(grid: str) -> Geoid:
    try:
        import pyproj
    except ImportError as error:
        raise InputError("--geoid needs pyproj: install it with `pip install pyproj`") from error
    path = _find(grid)
    if "," in str(path):
        raise InputError(f"{path}: PROJ cannot open a grid with a comma in its path; rename it")
    quoted = str(path).replace('"', '""')
    try:
        shift = pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{quoted}" +multiplier=1')
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{path}: is not a geoid grid that PROJ reads, such as a .tif or .gtx file") from error
    name = grid.lower() if grid.lower() in _GRID_FILES else path.name
    return Geoid(name, lambda latitude, longitude: float(shift.transform(longitude, latitude, 0.0)[2]))


def _find(grid: str) -> Path:
    names = _GRID_FILES.get(grid.lower(), (grid,))
    for folder in (Path(), *_folders()):
        for name in names:
            if os.path.isfile(folder / name):
                return (folder / name).resolve()
    if Path(grid).name != grid:
        raise InputError(f"--geoid {grid}: there is no such file")
    package = "install Debian's or Ubuntu's proj-data, or " if grid.lower() == "egm96" else ""
    raise InputError(
        f"--geoid {grid}: no such grid is here or in PROJ's folders; {package}fetch it with "
        f"`pyproj sync --file {names[0]}`, or give its path. PROJ's grids are listed at https://cdn.proj.org"
    )


def _folders() -> Iterator[Path]:
    """pyproj's wheels bring their own PROJ, which does not look in the system's folder."""
    from pyproj import datadir

    lists = [os.environ.get(name, "") for name in ("PROJ_DATA", "PROJ_LIB")]
    lists += datadir.get_user_data_dir(), datadir.get_data_dir()  # type: ignore[attr-defined]
    for folders in lists:
        yield from map(Path, filter(None, folders.split(os.pathsep)))
    yield Path(sys.prefix, "share", "proj")
    yield from map(Path, _SYSTEM_FOLDERS)
