import io
import json
import re
import zipfile

import pytest
import yaml
from support.files import refusal, write

from rnp_ros.formats.site_data.nodes import read_nodes
from rnp_ros.formats.site_data.records import Source
from rnp_ros.network.nodes import Role

SANTIAGO = [("gw", -33.9001, -70.6001), ("a", -33.9004, -70.6003)]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_nodes(
        Source(write(tmp_path, "motes", content), **options)
    )


def fixes(records):
    return [(record.id, *(round(angle, 6) for angle in record.lat_lon)) for record in records]


def table(header, row):
    """`row` has # for the name, and ^ and ~ for the last digits of its latitude and longitude."""
    rows = (
        row.replace("#", name).replace("^", lat).replace("~", lon)
        for name, lat, lon in (("gw", "1", "1"), ("a", "4", "3"))
    )
    return "\n".join([header, *rows])


def kml(*placemarks, head='<?xml version="1.0" encoding="UTF-8"?>'):
    body = "".join(f"<Placemark>{text}</Placemark>" for text in placemarks)
    namespace = 'xmlns="http://www.opengis.net/kml/2.2"'
    return f"{head}<kml {namespace}><Document><Folder>{body}</Folder></Document></kml>"


def zipped(**parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name.replace("_", "."), text)
    return file.getvalue()


PINS = [
    f"<name>{name}</name><Point><coordinates>\n {lon},{lat},0 </coordinates></Point>"
    for name, lat, lon in SANTIAGO
]
WAYPOINTS = "".join(f'<wpt lat="{a}" lon="{o}"><name>{n}</name></wpt>' for n, a, o in SANTIAGO)
SAME_SITE = {
    "hemisphere columns": table("id,Latitude,N/S,Longitude,E/W", "#,33.900^,S,70.600~,W"),
    "exif": table(
        "name,GPSLatitudeRef,GPSLongitudeRef,GPSLatitude,GPSLongitude",
        "#,South,West,33.900^,-70.600~",
    ),
    "unheaded hemispheres": table("id,lat,,lon,", "#,33.900^,s,70.600~,w"),
    "hemispheres first": table("id;H1;lat;H2;lon", "#;Sur;33,900^;Oeste;70,600~"),
    "one hemisphere column": table("id,lat,lon,hemisphere", "#,33.900^,70.600~,SW"),
    "like its axis": table("id,Lat,Lat (N/S),Lon,Lon (E/W)", "#,33.900^,S,70.600~,W"),
    "words in headings": table("id,South latitude,Longitude (deg West)", "#,33.900^,70.600~"),
    "netcdf units": table("id,lat,lon\n,degrees_south,degrees_west", "#,33.900^,70.600~"),
    "words in cells": table("id,lat,lon", "#,33.900^ South,west 70.600~"),
    "sign convention": table("id,lat (N/S),lon (W negative)", "#,-33.900^,-70.600~"),
    "prefixed": table("name,node lat,node long,lat error", "#,-33.900^,-70.600~,3"),
    "camel case": table("id,decimalLongitude,decimalLatitude", "#,-70.600~,-33.900^"),
    "foreign": table("Nombre;Latitud;Longitud", "#;-33,900^;-70,600~"),
    "scaled": table("long name,latitudeI,longitude_e7", "#,-33900^000,-70600~000"),
    "minutes": "id,lat,lon\ngw,S 33° 54.006',W070 36.006\na,33 deg 54' 1.44\" S,70d36m1.08sW",
    "split": "id,lat,min,NS,lon_deg,lon_min,lon_sec,EW\n"
    "gw,33,54.006,S,70,36,0.36,W\na,33,54.024,S,70,36,1.08,W",
    "nmea": "id,lat,ns,lon,ew\ngw,3354.006,S,07036.006,W\na,3354.024,S,07036.018,W",
    "no header": table("", "#,70.600~W,33.900^S"),
    "empty metres": table("id,x,y,lat,lon", "#,,,-33.900^,-70.600~"),
    "lat/lon": table("name,lat/lon", '#,"-33.900^,-70.600~"'),
    "lon lat": table("name;GPS (lng, lat)", "#;(-70,600~ -33,900^)"),
    "lettered": table("name,Standort", "#,70.600~W 33.900^S"),
    "google": "name\tlocation\ngw\t33°54'00.36\"S 70°36'00.36\"W\na\t33°54'01.44\"S 70°36'01.08\"W",
    "geo uri": table("name,where", '#,"geo:-33.900^,-70.600~"'),
    "wkt": table("WKT,name,description", '"POINT (-70.600~ -33.900^)",#,roof'),
    "ewkt": table("name\tshape", "#\tSRID=4326;MULTIPOINT Z ((-70.600~ -33.900^ 5))"),
    "json point": json.dumps(
        [{"id": n, "at": {"type": "Point", "coordinates": [o, a]}} for n, a, o in SANTIAGO]
    ),
    "kml": kml(*PINS),
    "kml, undeclared": kml(*PINS, head=""),
    "kml, utf-16": kml(*PINS).replace("UTF-8", "UTF-16").encode("utf-16"),
    "kmz": zipped(icon_png="", doc_kml=kml(*PINS)),
    "gpx": f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{WAYPOINTS}</gpx>',
    "german headings": table("Name;südl. Breite;Längengrad (westlich)", "#;33,900^;70,600~"),
    "dutch": table("Naam;Breedtegraad;N/Z;Lengtegraad;O/W", "#;33,900^;Z;70,600~;W"),
    "french o": table("Nom;Latitude;Longitude;Note", "#;33,900^ S;70,600~ O;toit"),
    "o beside e": table("id,lat,N/S,lon,E/O", "#,33.900^,S,70.600~,O"),
    "joined words": table("id,lat,lon,hemisferio", "#,33.900^,70.600~,southwest"),
    "west positive": table("id,lat (+N/-S),lon (+W/-E)", "#,-33.900^,70.600~"),
    "south positive": table("id;lat (S, positive);lon (+W)", "#;33.900^;70.600~"),
    "no convention": table("id,pos_lat_S,Longitude W (WGS-84)", "#,33.900^,70.600~"),
    "plain units": table("Poste,lat (EPSG:4326),lon (grados decimales),n", "#,-33.900^,-70.600~,1"),
    "idle columns": table("id,lat,lon,sats,status", "#,-33.900^,-70.600~,0,0"),
    "acute marks": "id;lat;lon\ngw;33°54\xb40.36\xb4\xb4S;70°36.006`W\na;33 54.024S;70 36.018W",
    "packed": "id,lat,lon\ngw,335400.36S,0703600.36W\na,335401.44S,0703601.08W",
    "foreign split": "id;Lat grados;minutos;Segundos;Lon °;';\n"
    "gw;-33;54;0,36;-70;36;0,36\na;-33;54;1,44;-70;36;1,08",
    "labelled": table("id;lon/lat", "#;{'lng': -70.600~, 'lat': -33.900^}"),
    "iso 6709": table("id,location", "#,-33.900^-070.600~/"),
    "map link": table("Title,URL", '#,"https://example.org/maps/search/-33.900^,-70.600~"'),
    "odk": table("name,geopoint", "#,-33.900^ -70.600~ 520.0 4.5"),
    "kml, spaces": kml(*(pin.replace(",", " ") for pin in PINS)),
    "kmz, linked": zipped(doc_kml="<kml><NetworkLink/></kml>", **{"layers/a_kml": kml(*PINS)}),
    "gpx, sloppy": "<gpx>{}</gpx>".format(
        WAYPOINTS.replace("<name>", "<fix>3D</fix><sat>7.0</sat><name>").replace("name", "desc")
    ),
    "gpx route": f'<gpx version="1.0"><rte>{WAYPOINTS.replace("wpt", "rtept")}</rte></gpx>',
}


@pytest.mark.parametrize("form", SAME_SITE)
def test_a_site_stays_on_its_continent_however_it_was_written(read, caplog, form):
    assert fixes(read(SAME_SITE[form])) == SANTIAGO
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (table("name,coordinates", '#,"-33.900^, -70.600~"'), "read as latitude, longitude"),
        (table("id,lat,lon", "#,-33.900^,-70.600~") + "\nb,0.0,0", "line 4: taking no position"),
        (table("id,lat,lon,fix", "#,-33.900^,-70.600~,3") + "\nb,9,9,0", "has no position: 'b'"),
        (table("id,lat,lon", "#,-33.900^,-70.600~") + "\nb,NaN,nan", "has no position: 'b'"),
        (table("id,lat,lon", "#,-33.900^,-70.600~") + "\nb,-999,-999", "has no position: 'b'"),
        (table("id,lat,lon,floor", "#,-33.900^,-70.600~,2"), "not reading column 'floor'"),
        (table("id,lat,lon,Art", "#,-33.900^,-70.600~,sink"), "not reading column 'Art'"),
        (table("id,lat,lon,mast height", "#,-33.900^,-70.600~,2"), '`ignore: ["mast height"]`'),
        (table("id,lat,lon", "#,-33.900^,-70.600~") + "\nb,91,181", "has no position: 'b'"),
        (table("id;wkt", "#;POINT (-70.600~ -33.900^)") + "\nb;LINESTRING (1 2, 3 4)", "'b'"),
        (table("id,lat,lon,valid", "#,-33.900^,-70.600~,SPS") + "\nb,9,9,NO FIX", "position: 'b'"),
        (table("id,lat,lon,status", "#,-33.900^,-70.600~,A") + "\nb,9,9,V", "position: 'b'"),
        (table("id,lat,lon,fix", "#,-33.900^,-70.600~,3.0") + "\nb,9,9,0.0", "position: 'b'"),
        (table("id,lat,lon", "#,-33.900^,-70.600~") + "\nb,#NV,kein Fix", "position: 'b'"),
        (table("id,lat,a,lon,b", "#,-33.900^,etelä,-70.600~,länsi"), "not reading column 'a'"),
        (table("id,x,y,lat,lon", "#,-70.600~,-33.900^,-33.900^,-70.600~"), "reading column 'x'"),
        (kml(*PINS).replace("<Folder>", "<Folder><name>Gateways</name>"), "column 'folder'"),
        (kml("<LineString/>", *PINS), "skipping 1 placemark"),
        (
            f'<gpx>{WAYPOINTS}<trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk></gpx>',
            "skipping 1 point of tracks",
        ),
    ],
)
def test_what_is_assumed_or_left_out_is_said(read, caplog, content, warning):
    assert fixes(read(content)) == SANTIAGO
    assert warning in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "id,Sensor's latitude,Sensor's longitude\na,47.5,8.5",
        "id,Latitude [-S],Longitude (- for W)\na,47.5,8.5",
        "id,lat (neg = South),longitude west is minus\na,47.5,8.5",
        "id,Lat (d m s),Lon (d m s)\na,47 30 0,8 30 0",
        "Name;Breite;Länge\na;47,5 N;8,5 O",
    ],
)
def test_a_heading_that_only_seems_to_say_south_or_west_mirrors_nothing(read, content):
    assert read(content)[0].lat_lon == (47.5, 8.5)


@pytest.mark.parametrize(
    "content",
    [
        "Pt,N,E,Z,Desc\np1,254,127,5,mast",
        "Punktnummer;Hochwert;Rechtswert;Höhe (m ü. NN);Code\n1;254;127;5;M",
        "id,y_inches,x_inches,z\na,10000,5000,5",
    ],
)
def test_a_surveyors_columns_are_read(read, content):
    assert [(record.xy, record.z) for record in read(content)] == [((127, 254), 5)]


def test_a_role_may_be_a_foreign_word_or_a_clear_phrase(read):
    bases = ["Passerelle", "Estación base", "LoRa Gateway", "Gateways", "sink node"]
    others = ["capteur", "root zone sensor", "kitchen sink", "non-gateway"]
    records = read("id,type,x,y\n" + "".join(f"{w},{w},1,2\n" for w in bases + others))
    assert [record.id for record in records if record.role is Role.BASE] == bases


def test_a_lost_fix_does_not_replace_a_good_one(read):
    log = table("name,lat,lon", "#,-33.900^,-70.600~") + "\na,0.0,0.0"
    assert fixes(read(log, repeats="last")) == SANTIAGO


@pytest.mark.parametrize(
    "content",
    [
        table("node,x,y", "#,-70.600~,-33.900^"),
        table("node,x,y", "#,-70.600~,-33.900^") + "\nb,0,0",
        table("node,x,y", "#,-70.600~,-33.900^") + "\nb,-999,-999",
        table("node,x (lat),y (lon)", "#,-33.900^,-70.600~"),
        table("id,lat,lon,side", "#,33.900^,-70.600~,S"),
        json.dumps([{"id": n, "coordinates": [a, o]} for n, a, o in SANTIAGO]),
    ],
)
def test_following_the_advice_gives_the_right_site(read, content):
    advice = re.search(r"`columns: (.*?)`", refusal(read, content))[1]
    columns = {key: str(name) for key, name in yaml.safe_load(advice).items()}
    assert fixes(read(content, columns=columns)) == SANTIAGO


def test_degrees_under_unknown_headings_are_never_offered_as_metres(read, caplog):
    content = table("id,B,L", "#,-33.900^,-70.600~")
    assert "`columns: {latitude: HEADING, longitude: HEADING}`" in refusal(read, content)
    read(content, columns={"x": "L", "y": "B"})
    assert "look like degrees" in caplog.text
    content = table("id,node lat,node lon", "#,-33.900^,-70.600~")
    message = refusal(lambda: read(content, columns={"x": "node lat", "y": "node lon"}))
    assert 'longitude: "node lon", latitude: "node lat"' in message


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("id,lat,N/S,lon,E/W\na,-33,N,70,W", "its sign and its hemisphere disagree"),
        ("id,lat,N/S,lon,E/W\na,33,N,70,O", "O is either by language"),
        ("id,lat,lon\na,33 N,70 O", "'70 O': O is east or west by language"),
        (
            "id,lat,NS,lon,EW\na,33,S,70,W\nb,33,,70,",
            "line 3, column 'lat': its hemisphere is left",
        ),
        ("id,Lat DMS,Lon DMS\na,33.5412,70.3601", "minutes and seconds as decimals"),
        ("id,lat,lon\na,3384.0S,07036.0W", "must be at most 60"),
        ("id,lat (m),lon (m)\na,33,70", "unknown unit 'm'"),
        ("id,x_px,y_px\na,33,70", "in pixels"),
        ("id,lat,lon (O)\na,33,70", "O is east or west by language"),
        ("a 47.3001 8.5001\nb 47.3004 8.5003", "latitude: NUMBER, longitude: NUMBER"),
        ("id,x,y\na,8.501,47.301\nb,8.503,47.304\nc,0,0", "look like degrees"),
        ("id,lat (rad),lon (rad)\na,0.5,1", "unknown unit 'rad'"),
        ("id,node lat,node lon,gw lat,gw lon\na,1,2,3,4", "latitude could be column 'node lat' or"),
        ('id,coords\na,"47.3001, 8.5001"\nb,"49.3001, 7.5001"', "could hold degrees or metres"),
        ("id,wkt\na,POINT (1 2)\nb,POINT (3 4)\nc,POINT (5)", "line 4, column 'wkt'"),
        (kml("<name>a</name><Point><coordinates>8,5,47,3</coordinates></Point>"), "decimal commas"),
        (kml("<LineString/>"), "holds no points"),
        ('<gpx><wpt lat="north" lon="1"/></gpx>', "not valid GPX"),
        (zipped(doc_kml=kml(*PINS)).replace(b"doc.kml", b"dog.kml", 1), "archive is damaged"),
        ('<!DOCTYPE gpx [<!ENTITY n "7">]><gpx/>', "never expanded"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_position_in_doubt_is_refused(read, content, complaint):
    assert complaint in refusal(read, content)


@pytest.mark.parametrize("cell", ['"12.5, 8"', "POINT (12.5 8)", "(12.5 8)"])
def test_one_cell_may_hold_metres(read, cell):
    assert read(f"id,location\na,{cell}\n")[0].xy == (12.5, 8)


def test_a_compass_column_that_is_no_hemisphere_can_be_ignored(read):
    (mote,) = read("id,lat,lon,facing\na,47,8,S\n", ignore=("facing",))
    assert mote.lat_lon == (47, 8)


def test_kml_gives_heights_and_its_extended_data(read):
    data = '<Data name="role"><value>gateway</value></Data><SchemaData><SimpleData name="rate">8'
    point = "<Point><coordinates>9,46,412.5</coordinates></Point>"
    pin = f"<name>Küche</name><ExtendedData>{data}</SimpleData></SchemaData></ExtendedData>{point}"
    (mote,) = read(kml(pin).replace("UTF-8", "ISO-8859-2").encode("iso-8859-2"))
    assert (mote.id, mote.role, mote.rate, mote.z) == ("Küche", Role.BASE, 8, 412.5)


def test_one_unknown_type_does_not_cost_the_others_their_roles(read, caplog):
    records = read("name,type,x,y\ns,sensor,2,0\ng,gateway,0,0\nr,repeater,4,0\n")
    assert [record.role for record in records] == [Role.SENSOR, Role.BASE, None]
    assert "read as sensors: 'repeater'" in caplog.text


def test_foreign_roles_can_be_mapped_or_ignored(read, caplog):
    content = "name,role,x,y\nroof,ROUTER,0,0\nshed,CLIENT_MUTE,9,0\n"
    message = refusal(read, content)
    assert "`roles: {ROUTER: sensor}`" in message and "`ignore: [role]`" in message
    roof, shed = read(content, roles={"router": "base", "CLIENT_MUTE": "sleeper"})
    assert (roof.role, shed.role, shed.sleeps) == (Role.BASE, Role.SENSOR, True)
    assert [record.role for record in read(content, ignore=("Role",))] == [None, None]
    assert not caplog.text


BARN, YARD = [{"name": "a", "x": 1, "y": 2}], [{"name": "c", "x": 7, "y": 5}]


@pytest.mark.parametrize(
    "document",
    [
        [{"site": "barn", "nodes": BARN}, {"site": "yard", "nodes": YARD}],
        {"sites": [{"name": "barn", "id": 1, "nodes": BARN}, {"name": "yard", "nodes": YARD}]},
        {"version": 2, "barn": {"nodes": BARN}, "yard": {"nodes": YARD}},
    ],
)
def test_the_groups_of_nested_json_are_sheets(read, document):
    assert "could be any of 'barn', 'yard'" in refusal(read, json.dumps(document))
    assert read(json.dumps(document), sheet="yard")[0].xy == (7, 5)


def test_a_coordinate_that_never_changes_is_doubted_where_no_header_vouches_for_it(read, caplog):
    read("0 0.0 0 0\n1 0.0 40 25\n2 0.0 80 10\n")
    assert "column 2 is read as x, but is the same in every row" in caplog.text
