"""The points of KML, KMZ and GPX files, as a table."""

import io
import logging
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from rnp_ros.formats.site_data.sheets import GEOMETRY, Exact, Record, Sheet, point_sheet
from rnp_ros.formats.site_data.xml_text import parse_xml
from rnp_ros.formats.text import check_size
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import counted

_log = logging.getLogger(__name__)

_POINT_KEYS = tuple(f"point {key}" for key in GEOMETRY)


def unpack_kmz(path: Path, data: bytes) -> bytes:
    """The KML in a KMZ archive. Other data is returned as it is."""
    if not zipfile.is_zipfile(file := io.BytesIO(data)):
        return data
    try:
        archive = zipfile.ZipFile(file)
        parts = [part for part in archive.infolist() if part.filename.lower().endswith(".kml")]
        if not parts:
            return data
        main = min(parts, key=lambda part: part.filename.count("/"))  # the first at the top
        check_size(path, main.file_size)
        return archive.read(main)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
        raise InputError(f"{path}: the archive is damaged, or has a password: {error}") from None


def gps_sheet(path: Path, text: str) -> Sheet:
    """KML's placemarks or GPX's waypoints."""
    root = parse_xml(path, text)  # which also refuses what gpxpy should never see
    if root.tag == "kml":
        return point_sheet(path, list(_placemarks(path, root)), "placemark")
    if root.tag == "gpx":
        return point_sheet(path, list(_waypoints(path, tostring(root, "unicode"))), "waypoint")
    raise InputError(f"{path}: is XML, but not KML, GPX or a Cooja simulation")


def _placemarks(path: Path, root: Element) -> Iterator[Record]:
    shapes = 0
    for placemark in root.iter("Placemark"):
        points = placemark.findall(".//Point")
        if len(points) != 1:
            shapes += 1
            yield {}  # keeps the placemarks' numbers
            continue
        record = {"name": _text(placemark, "name")}
        for data in placemark.findall("ExtendedData//*[@name]"):
            value = _text(data, "value") or (data.text or "").strip()
            record[data.attrib["name"]] = value or record.get(data.attrib["name"], "")
        cells = [cell.strip() for cell in _text(points[0], "coordinates").split(",")]
        if len(cells) > 3:
            raise InputError(
                f"{path}: the point {record['name']!r} has {len(cells)} coordinates; "
                "were they written with decimal commas?"
            )
        yield record | dict(zip(_POINT_KEYS, map(Exact, cells), strict=False))
    if shapes:
        _log.warning(f"{path}: skipping {counted(shapes, 'placemark')} other than single points")
    if root.find(".//NetworkLink") is not None:
        _log.warning(f"{path}: its links to other files are not followed")


def _waypoints(path: Path, text: str) -> Iterator[Record]:
    import gpxpy.gpx

    try:
        gpx = gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid GPX: {error}".split("\n")[0]) from None
    stops = [point for route in gpx.routes for point in route.points]
    # Some receivers save marked points only as the stops of a route.
    if others := gpx.get_track_points_no() + (len(stops) if gpx.waypoints else 0):
        _log.warning(f"{path}: skipping {counted(others, 'point')} of tracks and routes")
    for point in gpx.waypoints or stops:
        numbers = zip(_POINT_KEYS, (point.longitude, point.latitude, point.elevation), strict=True)
        yield {
            "name": " ".join((point.name or "").split()),
            "type": (point.type or "").strip(),
            "fix": point.type_of_gpx_fix or "",
            **{key: Exact(value) for key, value in numbers if value is not None},
        }


def _text(element: Element, tag: str) -> str:
    return " ".join(element.findtext(tag, "").split())
