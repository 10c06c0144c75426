"""NMEA and .pos. Both list epochs, so points come first as notes, and stand in as epochs where there is no track."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile
from typing import TextIO

from fircar.doors.board import NmeaFormatter, sentence
from fircar.doors.engine import Solution
from fircar_host.coordinates.description import Note
from fircar_host.formats import posfile
from fircar_host.formats.content import Content, geodetic, labelled

_NMEA_RESERVED = b"$*,!\\^~"
_TEXT_PIECE = re.compile(r".{1,58}(?<!\^)(?<!\^.)")  # what one TXT sentence holds, without cutting an escape


def write_nmea(stream: TextIO, content: Content) -> None:
    sentences = [part for label, text in content.notes for part in _text_sentences(f"{label}: {text}")]
    for name, solution in content.places:
        place = NmeaFormatter().format(solution).decode().split(",")[2:6]
        sentences.append(sentence(",".join(["GNWPL", *place, _nmea_text(name)])))
    stream.write(b"".join(sentences).decode())
    formatter = NmeaFormatter()
    for solution in _epochs(content):
        if content.geoid:
            formatter.separation_um = content.geoid.separation_um(solution.position_um)
        stream.write(formatter.format(solution).decode())


def nmea_notes(stream: TextIO) -> list[Note]:
    texts = [""]
    for line in takewhile(lambda line: line.startswith("$GNTXT,"), stream):
        _, total, number, _, piece = line.rpartition("*")[0].split(",", 4)
        texts[-1] += piece
        texts += [""] * (number == total)
    escape = re.compile(rb"\^([0-9A-F]{2})")
    return labelled(escape.sub(lambda found: bytes([int(found[1], 16)]), text.encode()).decode() for text in texts)


def _text_sentences(text: str) -> Iterator[bytes]:
    pieces = _TEXT_PIECE.findall(_nmea_text(text))[:99]
    for number, piece in enumerate(pieces, 1):
        yield sentence(f"GNTXT,{len(pieces):02},{number:02},02,{piece}")


def _nmea_text(text: str) -> str:
    """With the standard's escape for what a field cannot hold: a caret and two hexadecimal digits a byte."""
    return "".join(
        chr(byte) if 32 <= byte < 127 and byte not in _NMEA_RESERVED else f"^{byte:02X}" for byte in text.encode()
    )


def write_pos(stream: TextIO, content: Content) -> None:
    notes, description = content.own_notes, content.description
    for point in content.points:
        latitude, longitude, height = geodetic(point.solution.position_um)
        notes.append(("point", f"{latitude:.9f} {longitude:.9f} {height:.4f} {point.name}"))
    posfile.write_pos(stream, _epochs(content), description, content.geoid, notes)


def _epochs(content: Content) -> Iterable[Solution]:
    track = [point.solution for point in content.points] if content.track is None else content.track
    return chain(track, (solution for _, solution in content.events))
