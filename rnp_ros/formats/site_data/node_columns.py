"""What the columns of a table of nodes may hold, and the headings that tell them."""

from rnp_ros.formats.site_data.compass import is_point
from rnp_ros.formats.site_data.headings import Meaning


def _units(factors: dict[str, float]) -> dict[str, float]:
    return {unit: factor for units, factor in factors.items() for unit in units.split()}


def _axis(name: str) -> str:
    forms = ("{}", "pos{}", "position{}", "loc{}", "location{}", "coord{}", "{}pos", "{}position")
    return " ".join(form.format(name) for form in (*forms, "{}loc", "{}coord", "{}coordinate"))


def _angle(names: str, compass: str) -> Meaning:
    prefixes = ("", "gps", "pos", "position", "location")
    headings = " ".join(f"{p}{name} {p}{name}deg" for p in prefixes for name in names.split())
    units = _units({f"{DEGREE_WORDS} ° wgs84 {compass}": 1, "e7 i": 1e-7})
    return Meaning((headings,), units, words=names)


def _pair(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


DEGREE_WORDS = "degrees degree deg d dd grad grados graus gradi graden degrés"
_LENGTHS = _units(
    {
        "metres metre meters meter m masl mètres metros metri": 1,
        "cm": 0.01,
        "mm": 0.001,
        "km": 1000,
        "ft feet": 0.3048,
        "inch inches": 0.0254,
    }
)
_RATES = _units(
    {
        "bytes/s byte/s bytes/sec bytespers bytespersec bytespersecond B/s Bps": 1,
        "kB/s KB/s kBps KBps": 1000,
        "bit/s bits/s bps": 1 / 8,
        "kbit/s kbps": 125,
    }
)
_LAT = "lat latitude latitud latitudine breite breitengrad breedtegraad широта 纬度 緯度"
_LON = (
    "lon long lng longitude longitud longitudine länge längengrad laengengrad lengtegraad "
    "долгота 经度 経度"
)
_HEIGHT = "height alt altitude elevation elev ele altitud altitudine cota höhe hoogte"
VOCABULARY = {
    "id": Meaning(
        (
            "id nodeid moteid sensorid deviceid devid stationid siteid pointid",
            "name nodename motename sensorname devicename pointname nom nombre nome naam",
            "node mote sensor device station label bezeichnung knoten nodo название 名称 名前",
            "mac macaddress eui eui64 deveui",
            "networkaddress hostname uid serial featureid",
            "no nr number nodeno moteno sensorno nodenumber motenumber punktnummer",
            "friendlyname longname title",
            "shortname",
        )
    ),
    "x": Meaning((_axis("x"), "east easting rechtswert"), _LENGTHS, words="x easting"),
    "y": Meaning((_axis("y"), "north northing hochwert"), _LENGTHS, words="y northing"),
    "z": Meaning((_axis("z"), _HEIGHT), _LENGTHS, words=f"z {_HEIGHT}"),
    "latitude": _angle(_LAT, "n °n s °s degrees_north degrees_south"),
    "longitude": _angle(_LON, "e °e w °w degrees_east degrees_west"),
    "north_south": Meaning(("ns",)),
    "east_west": Meaning(("ew",)),
    # Both coordinates in one cell: in a stated order, or in one that the cells must show.
    "lat_lon": Meaning((_pair(_LAT, _LON),)),
    "lon_lat": Meaning((_pair(_LON, _LAT),)),
    "x_y": Meaning(("xy xyz",)),
    "point": Meaning(
        ("wkt geometry geom thegeom point geopoint",),
        words="coordinates coordinate coords gps location position koordinaten coordenadas",
        fits=is_point,
    ),
    "fix": Meaning(
        (
            "fix gpsfix fixtype fixquality hasfix fixstatus gpsstatus gpsvalid valid",
            "sat sats satellites numsats",
            "status",
        )
    ),
    "role": Meaning(
        ("role", "type kind nodetype devicetype typ tipo rôle rolle rol ruolo"),
        words="role rôle function fonction funktion función função",
    ),
    "rate": Meaning(("rate datarate", "traffic bytess bytespersecond"), _RATES, words="rate"),
    "address": Meaning(("radioaddress shortaddress", "address addr")),
    "sleeps": Meaning(("sleeps",), words="sleep sleeps sleepy sleeping"),
}
NODE_COLUMNS = tuple(meaning for meaning in VOCABULARY if meaning != "point")
