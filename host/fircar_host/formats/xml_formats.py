"""GPX 1.1 and KML 2.2, written as the track is read."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import TextIO
from xml.sax.saxutils import escape

from fircar import __version__
from fircar.gnss.gpstime import SECOND_NS
from fircar.solution import FIXED, FLOAT, SINGLE, Solution
from fircar_host.formats.content import Content, geodetic, utc_text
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
        details = f"<name>{escape(point.name)}</name><desc>{_averaging(point)}</desc>"
        stream.write(f"<wpt {_gpx_place(point.solution, content)}{details}</wpt>\n")
    if content.track is not None:
        stream.write(f"<trk><name>{escape(content.title)}</name>\n")
        for stretch in _stretches(content.track):
            stream.write("<trkseg>\n")
            stream.writelines(f"<trkpt {_gpx_place(epoch, content)}{_gpx_state(epoch)}</trkpt>\n" for epoch in stretch)
            stream.write("</trkseg>\n")
        stream.write("</trk>\n")
    stream.write("</gpx>\n")


def _gpx_place(solution: Solution, content: Content) -> str:
    latitude, longitude, height = geodetic(solution)
    separation_m = content.geoid_separation_m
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
    """Viewers take KML's altitude as above sea level, so everything is left clamped to the ground."""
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
    if content.points:
        stream.write("<Folder><name>points</name>\n")
        stream.writelines(map(_kml_point, content.points))
        stream.write("</Folder>\n")
    if content.track is not None:
        stream.write("<Folder><name>track</name>\n")
        for stretch in _stretches(content.track):
            for _, run in groupby(enumerate(stretch), lambda item: (item[1].quality, item[0] // _LONGEST_KML_LINE)):
                stream.write(_kml_line([solution for _, solution in run]))
        stream.write("</Folder>\n")
    stream.write("</Document></kml>\n")


def _kml_point(point: GroundPoint) -> str:
    return (
        f"<Placemark><name>{escape(point.name)}</name><description>{_averaging(point)}</description>"
        f"<TimeStamp><when>{utc_text(point.solution.time_ns)}</when></TimeStamp>"
        f"{_kml_geometry([point.solution])}</Placemark>\n"
    )


def _kml_line(run: list[Solution]) -> str:
    span = f"<begin>{utc_text(run[0].time_ns)}</begin><end>{utc_text(run[-1].time_ns)}</end>"
    return (
        f"<Placemark><name>{run[0].quality}</name><TimeSpan>{span}</TimeSpan>"
        f"<styleUrl>#{run[0].quality}</styleUrl>{_kml_geometry(run)}</Placemark>\n"
    )


def _kml_geometry(run: list[Solution]) -> str:
    shape = "LineString" if len(run) > 1 else "Point"
    places = "\n".join("{1:.9f},{0:.9f},{2:.4f}".format(*geodetic(solution)) for solution in run)
    return f"<{shape}><coordinates>{places}</coordinates></{shape}>"


def _stretches(track: Iterable[Solution]) -> Iterator[Iterator[Solution]]:
    def numbered() -> Iterator[tuple[int, Solution]]:
        number = last_ns = 0
        for solution in track:
            number += abs(solution.time_ns - last_ns) > _LONGEST_JOINED_GAP_NS
            last_ns = solution.time_ns
            yield number, solution

    return ((solution for _, solution in stretch) for _, stretch in groupby(numbered(), itemgetter(0)))


def _statements(content: Content) -> str:
    return escape(" ".join(f"{topic.capitalize()}: {words}." for topic, words in content.statements.items()))


def _averaging(point: GroundPoint) -> str:
    scatter = ", ".join(f"{metres * 1000:.0f}" for metres in point.mark.scatter_m)
    antenna_m = point.mark.antenna_height_um / 1e6
    return f"Mean of {point.mark.count} fixes; scatter {scatter} mm east, north, up; antenna height {antenna_m:.3f} m"
