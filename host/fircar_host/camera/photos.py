"""The photographs in a folder, in the order in which they were taken. They are only ever read."""

import logging
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import exifread

from fircar_host.common.errors import InputError

_SUFFIXES = {".jpg", ".jpeg", ".tif", ".tiff", ".png", ".heic", ".dng", ".arw", ".cr2", ".nef", ".orf", ".raf", ".rw2"}
_ORIGIN = datetime(1980, 1, 6)


class Photo(NamedTuple):
    """One exposure."""

    files: list[Path]  # a camera may save it twice, as JPEG and raw
    time_s: float | None  # on the camera's clock, counted as GPS time is

    @property
    def name(self) -> str:
        return self.files[0].name


def read_photos(folder: Path) -> list[Photo]:
    """By time and then by name, which settles those of one second. Those without a time come last."""
    exposures: dict[Path, list[Path]] = defaultdict(list)
    for path in _files_in(folder):
        exposures[path.with_suffix("")].append(path)
    photos = [Photo(files, next(filter(None, map(_taken_s, files)), None)) for files in exposures.values()]
    return sorted(photos, key=lambda photo: (photo.time_s is None, photo.time_s or 0))


def _files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder of photographs")
    files = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _SUFFIXES
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not files:
        raise InputError(f"{folder}: holds no photographs (JPEG, TIFF, PNG, HEIC or a camera's raw files)")
    name, count = Counter(path.name for path in files).most_common(1)[0]
    if count > 1:
        raise InputError(f"{folder}: {count} photographs are called {name}, and geo.txt goes by name; rename them")
    # The length puts IMG_10 after IMG_9.
    return sorted(files, key=lambda path: (path.parent, len(path.stem), path.stem, "jp" not in path.suffix.lower()))


def _taken_s(path: Path) -> float | None:
    logging.getLogger("exifread").setLevel(logging.CRITICAL)
    with path.open("rb") as stream:
        try:
            tags = exifread.process_file(stream, details=False, extract_thumbnail=False)
            taken = datetime.strptime(str(tags["EXIF DateTimeOriginal"])[:19], "%Y:%m:%d %H:%M:%S")
        except Exception:  # on a damaged file, the library raises whatever its parser meets
            return None
    digits = str(tags.get("EXIF SubSecTimeOriginal", "")).strip()
    return (taken - _ORIGIN).total_seconds() + (float(f"0.{digits}") if digits.isdecimal() else 0)
