"""NMEA and .pos. Both list epochs, so points come first as notes, and stand in as epochs where there is no track."""

from collections.abc import Iterable
from typing import TextIO

from fircar.output.nmea import NmeaFormatter, sentence, text_sentence
from fircar.solution import Solution
from fircar_host.formats import posfile
from fircar_host.formats.content import Content, geodetic

_NMEA_RESERVED = b"$*,!\\^~"


def write_nmea(stream: TextIO, content: Content) -> None:
    separation_um = round((content.geoid_separation_m or 0) * 1e6)
    sentences = [text_sentence(f"{topic}: {words}") for topic, words in content.statements.items()]
    for point in content.points:
        place = NmeaFormatter().format(point.solution).decode().split(",")[2:6]
        sentences.append(sentence(",".join(["GNWPL", *place, _nmea_text(point.name)])))
    stream.write(b"".join(sentences).decode())
    formatter = NmeaFormatter(separation_um)
    stream.writelines(formatter.format(solution).decode() for solution in _epochs(content))


def _nmea_text(text: str) -> str:
    """With the standard's escape for what a field cannot hold: a caret and two hexadecimal digits a byte."""
    return "".join(f"^{byte:02X}" if byte in _NMEA_RESERVED or byte > 126 else chr(byte) for byte in text.encode())


def write_pos(stream: TextIO, content: Content) -> None:
    notes = list(content.statements.items())
    for point in content.points:
        latitude, longitude, height = geodetic(point.solution)
        notes.append(("point", f"{latitude:.9f} {longitude:.9f} {height:.4f} {point.name}"))
    posfile.write_pos(stream, _epochs(content), notes)


def _epochs(content: Content) -> Iterable[Solution]:
    return [point.solution for point in content.points] if content.track is None else content.track
