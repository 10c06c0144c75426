"""GPX 1.1 and KML 2.2, written as the track is read."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import TextIO
from xml.etree.ElementTree import iterparse
from xml.sax.saxutils import escape

from fircar import __version__
from fircar.doors.engine import FIXED, FLOAT, SINGLE, Solution
from fircar.doors.gnss import SECOND_NS
from fircar_host.common.times import utc_text
from fircar_host.coordinates.description import Note
from fircar_host.formats.content import Content, geodetic, labelled
from fircar_host.survey.points import GroundPoint

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_LONGEST_JOINED_GAP_NS = 60 * SECOND_NS  # a line across a longer gap would be made up
_LONGEST_KML_LINE = 10_000  # Google Earth drops lines of over 65,535 vertices
_KML_COLOURS = {FIXED: "ff739e00", FLOAT: "ff009fe6", SINGLE: "ff6f35c2"}  # the report's, as alpha, blue, green, red


def write_gpx(stream: TextIO, content: Content) -> None:
    stream.write(
        f'{_DECLARATION}<gpx version="1.1" creator="FirCAR RTK {__version__}"'
        ' xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<metadata><name>{escape(content.title)}</name><desc>{_statements(content)}</desc></metadata>\n"
    )
    for point in content.points:
        details = f"<name>{escape(point.name)}</name><desc>{escape(_averaging(point))}</desc>"
        stream.write(f"<wpt {_gpx_place(point.solution, content)}{details}</wpt>\n")
    for name, solution in content.events:
        details = f"<name>{escape(name)}</name><desc>{escape(solution.reason)}</desc>{_gpx_state(solution)}"
        stream.write(f"<wpt {_gpx_place(solution, content)}{details}</wpt>\n")
    if content.track is not None:
        stream.write(f"<trk><name>{escape(content.title)}</name>\n")
        for stretch in _stretches(content.track):
            stream.write("<trkseg>\n")
            stream.writelines(f"<trkpt {_gpx_place(epoch, content)}{_gpx_state(epoch)}</trkpt>\n" for epoch in stretch)
            stream.write("</trkseg>\n")
        stream.write("</trk>\n")
    stream.write("</gpx>\n")


def _gpx_place(solution: Solution, content: Content) -> str:
    latitude, longitude, height = geodetic(solution.position_um)
    separation_m = content.geoid.separation_m(latitude, longitude) if content.geoid else None
    geoid = "" if separation_m is None else f"<geoidheight>{separation_m:.4f}</geoidheight>"
    elevation = f"<ele>{height - (separation_m or 0):.4f}</ele>"
    return f'lat="{latitude:.9f}" lon="{longitude:.9f}">{elevation}<time>{utc_text(solution.time_ns)}</time>{geoid}'


def _gpx_state(solution: Solution) -> str:
    """GPX has no word for RTK, so the quality goes in `type`."""
    if solution.quality == SINGLE:
        return f"<type>{SINGLE}</type><fix>3d</fix><sat>{solution.satellites}</sat>"
    age = f"<ageofdgpsdata>{abs(solution.age_s):.1f}</ageofdgpsdata>"
    return f"<type>{solution.quality}</type><fix>dgps</fix><sat>{solution.satellites}</sat>{age}"


def write_kml(stream: TextIO, content: Content) -> None:
    """Viewers take KML's altitude as above sea level, which it may not be, so all is left clamped to the ground."""
    stream.write(
        f'{_DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
        f"<name>{escape(content.title)}</name><description>{_statements(content)}</description>\n"
    )
    for quality, colour in _KML_COLOURS.items():
        icon = (
            f"<IconStyle><color>{colour}</color><scale>0.4</scale></IconStyle><LabelStyle><scale>0</scale></LabelStyle>"
        )
        line = f"<LineStyle><color>{colour}</color><width>3</width></LineStyle>"
        stream.write(f'<Style id="{quality}">{icon}{line}</Style>\n')
    points = [(point.name, _averaging(point), point.solution) for point in content.points]
    events = [(name, f"{epoch.quality}; {epoch.reason}".rstrip("; "), epoch) for name, epoch in content.events]
    for folder, places in (("points", points), ("events", events)):
        if places:
            stream.write(f"<Folder><name>{folder}</name>\n")
            stream.writelines(_kml_point(*place, content) for place in places)
            stream.write("</Folder>\n")
    if content.track is not None:
        stream.write("<Folder><name>track</name>\n")
        for stretch in _stretches(content.track):
            for _, run in groupby(enumerate(stretch), lambda item: (item[1].quality, item[0] // _LONGEST_KML_LINE)):
                stream.write(_kml_line([solution for _, solution in run], content))
        stream.write("</Folder>\n")
    stream.write("</Document></kml>\n")


def xml_notes(stream: TextIO) -> list[Note]:
    """From the first description in a GPX or KML file."""
    texts = (item.text or "" for _, item in iterparse(stream) if item.tag.endswith(("}desc", "}description")))
    return labelled(next(texts, "").split("\n"))


def _kml_point(name: str, words: str, solution: Solution, content: Content) -> str:
    return (
        f"<Placemark><name>{escape(name)}</name><description>{escape(words)}</description>"
        f"<TimeStamp><when>{utc_text(solution.time_ns)}</when></TimeStamp>"
        f"{_kml_geometry([solution], content)}</Placemark>\n"
    )


def _kml_line(run: list[Solution], content: Content) -> str:
    span = f"<begin>{utc_text(run[0].time_ns)}</begin><end>{utc_text(run[-1].time_ns)}</end>"
    return (
        f"<Placemark><name>{run[0].quality}</name><TimeSpan>{span}</TimeSpan>"
        f"<styleUrl>#{run[0].quality}</styleUrl>{_kml_geometry(run, content)}</Placemark>\n"
    )


def _kml_geometry(run: list[Solution], content: Content) -> str:
    shape, places = "LineString" if len(run) > 1 else "Point", []
    for solution in run:
        latitude, longitude, height = geodetic(solution.position_um)
        height -= content.geoid.separation_m(latitude, longitude) if content.geoid else 0
        places.append(f"{longitude:.9f},{latitude:.9f},{height:.4f}")
    return f"<{shape}><coordinates>" + "\n".join(places) + f"</coordinates></{shape}>"


def _stretches(track: Iterable[Solution]) -> Iterator[Iterator[Solution]]:
    def numbered() -> Iterator[tuple[int, Solution]]:
        number = last_ns = 0
        for solution in track:
            number += abs(solution.time_ns - last_ns) > _LONGEST_JOINED_GAP_NS
            last_ns = solution.time_ns
            yield number, solution

    return ((solution for _, solution in stretch) for _, stretch in groupby(numbered(), itemgetter(0)))


def _statements(content: Content) -> str:
    return escape("\n".join(f"{label}: {text}" for label, text in content.notes))


def _averaging(point: GroundPoint) -> str:
    scatter = ", ".join(f"{metres * 1000:.0f}" for metres in point.mark.scatter_m)
    antenna_m = point.mark.antenna_height_um / 1e6
    words = f"Mean of {point.mark.count} fixes; scatter {scatter} mm east, north, up; antenna height {antenna_m:.3f} m"
    return f"{point.solution.reason}. {words}" if point.solution.reason else words
