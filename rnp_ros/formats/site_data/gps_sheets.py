"""The points of KML, KMZ and GPX files, as a table."""

import io
import logging
import re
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
_KML_FILE = re.compile(r"(?!__MACOSX/).*\.kml", re.IGNORECASE)
_GPX_FIELDS = ("name", "desc", "type", "ele", "fix")


def unpack_kmz(path: Path, data: bytes) -> bytes:
    """The KML in a KMZ archive. Other data is returned as it is."""
    if not zipfile.is_zipfile(file := io.BytesIO(data)):
        return data
    try:
        archive = zipfile.ZipFile(file)
        parts = [part for part in archive.infolist() if _KML_FILE.fullmatch(part.filename)]
        check_size(path, sum(part.file_size for part in parts))
        parts.sort(key=lambda part: part.filename.count("/"))
        texts = [archive.read(part) for part in parts[:2]]
        # GDAL, and so QGIS, writes a top file that only links to the one with the points.
        if len(parts) == 2 and b"Placemark" not in texts[0]:
            return texts[1]
        return texts[0] if texts else data
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
        raise InputError(f"{path}: the archive is damaged, or has a password: {error}") from None


def gps_sheet(path: Path, text: str) -> Sheet:
    """KML's placemarks or GPX's waypoints."""
    root = parse_xml(path, text)  # which also refuses what gpxpy should never see
    if root.tag == "kml":
        return point_sheet(path, list(_placemarks(path, root)), "placemark")
    if root.tag == "gpx":
        return point_sheet(path, list(_waypoints(path, root)), "waypoint")
    raise InputError(f"{path}: is XML, but not KML, GPX or a Cooja simulation")


def _placemarks(path: Path, root: Element) -> Iterator[Record]:
    shapes = 0
    folders = {mark: _text(folder, "name") for folder in root.iter("Folder") for mark in folder}
    for placemark in root.iter("Placemark"):
        points = placemark.findall(".//Point")
        if len(points) != 1:
            shapes += 1
            yield {}  # keeps the placemarks' numbers
            continue
        name = _text(placemark, "name")
        record = {"name": name, "folder": name and folders.get(placemark, "")}
        for data in placemark.findall("ExtendedData//*[@name]"):
            value = _text(data, "value") or (data.text or "").strip()
            record[data.attrib["name"]] = value or record.get(data.attrib["name"], "")
        cells = re.split(" ?, ?| ", _text(points[0], "coordinates"))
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


def _waypoints(path: Path, root: Element) -> Iterator[Record]:
    import gpxpy.gpx

    # gpxpy refuses a whole file for one field that is out of form, even one that is not needed.
    for element in [*root.iter("wpt"), *root.iter("rtept"), *root.iter("trkpt")]:
        element[:] = [child for child in element if child.tag in _GPX_FIELDS and child.text]
        if not (element.get("lat") or element.get("lon")):
            element.attrib = {"lat": "0", "lon": "0"}  # the usual way to say that it had no fix
        for fix in element.findall("fix"):
            fix.text = "none" if _text(element, "fix").lower() == "none" else None
    try:
        gpx = gpxpy.parse(tostring(root, "unicode"))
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
            "title": " ".join((point.description or "").split()),  # for a point with no name
            "type": (point.type or "").strip(),
            "fix": point.type_of_gpx_fix or "",
            **{key: Exact(value) for key, value in numbers if value is not None},
        }


def _text(element: Element, tag: str) -> str:
    return " ".join(element.findtext(tag, "").split())
