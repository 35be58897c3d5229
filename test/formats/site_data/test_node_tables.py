import gzip
import io
import json
import zipfile

import openpyxl
import pytest
from support.files import refusal, write

from rnp_ros.formats import text
from rnp_ros.formats.site_data import nodes
from rnp_ros.formats.site_data.nodes import read_nodes
from rnp_ros.formats.site_data.records import Source
from rnp_ros.network.nodes import Role

CLEAN = "id,x,y\n007,1.5,-2\nKüche,1200,4.25\n"
EXPECTED = {"007": (1.5, -2), "Küche": (1200, 4.25)}


@pytest.fixture
def read(tmp_path):
    def read(content, name="motes.txt", **options):
        return read_nodes(Source(write(tmp_path, name, content), **options))

    return read


def positions(records):
    return {record.id: record.xy for record in records}


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in formats:
            sheet[cell].number_format = number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": "sep=;\nID;X;Y\n007;1,5;-2\nKüche;1.200;4,25\n",
    "quoted decimal commas": 'id,x,y\n"007" ,"1,5",\u22122\nKüche, "1\u00a0200","4,25"\n',
    "thousands": 'id,x,y\n="007",1.5,-2\nKüche,"1,200",4.25\n',
    "titles and blanks": "Site 4, 12 May,\n\n,,\nid,x,y\n\n007,1.5,-2\n,,\nKüche,1200,4.25\n\n",
    "offset, reordered": ',Y (m),Note,Node ID,pos_x,\n,-2,,007,1.5,\n,4.25,"a,\nb",Küche,1200,\n',
    "units": "name,x [cm],y_mm\n007,150,-2000\nKüche,120000,4250\n",
    "units in a row": "id,x,y\n,(km),m\n007,0.0015,-2\nKüche,1.2,4.25\n",
    "units in cells": "id,x,y\n007,1.5 m,-200cm\nKüche,1.2 km,4.25\n",
    "joined files": "id,x,y\n007,1.5,-2\n\ufeffid,x,y\nKüche,1200,4.25\n",
    "foreign id heading": "Knoten,x,y\n007,1.5,-2\nKüche,1200,4.25\n",
    "no header": "007,1.5,-2\nKüche,1200,4.25",
    "no header, title": "Motes on floor 2 of the lab\n007  1.5 -2\nKüche\t1200 4.25\n",
    "no header, decimal commas": "007 1,5 -2\nKüche 1200 4,25\n",
    "commented header": "# x and y are in metres\n# y x id\n-2 1.5 007\n# spare\n4.25 1200 Küche\n",
    "aligned": "node id  model     x (m)  y (m)\n-------  --------  -----  -----\n"
    "007      Telos B     1.5     -2\nKüche               1200   4.25\n",
    "aligned with tabs": "id\t\tx\ty\n007\t\t1.5\t-2\nKüche\t1200\t4.25\n",
    "markdown": "| id | x | y |\n|----|--:|---|\n| 007 | 1.5 | -2 |\n| Küche | 1200 | 4.25 |\n",
    "json": '[{"id": "007", "x": "1.5", "y": -2}, {"y": 4.25, "x": 1.2e3, "id": "Küche"}]',
    "json lines": '{"id": "007", "x": 1.5, "y": -2}\n{"id": "Küche", "x": 1200, "y": 4.25}\n',
    "json rows": '[["id", "x", "y"], ["007", 1.5, -2], ["Küche", 1200, 4.25]]',
    "json by id": '{"007": {"x": 1.5, "y": -2},\n "Küche": {"x": 1200, "y": 4.25}}',
    "json pairs by id": '{"007": [1.5, -2], "Küche": [1200, 4.25]}',
    "json nested": '{"site": "a", "motes": [{"id": "007", "position": {"x": 1.5, "y": -2}}, '
    '{"id": "Küche", "position": [1200, 4.25]}]}',
    "xlsx": workbook(
        [("A4", "000")],
        Notes=[["Read me"]],
        Motes=[["Motes"], [], ["ID", "X", "Y"], [7, 1.5, -2], ["Küche", 1200, "4,25"]],
    ),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_a_table_gives_the_same_nodes_however_it_was_saved(read, caplog, form):
    assert positions(read(SAME_AS_CLEAN[form])) == EXPECTED
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "was read as Windows-1252"),
        (CLEAN + "Total,1201.5,2.25\n", "line 4: skipping the row 'Total'"),
        (CLEAN + "spare,,n/a\n", "line 4: leaving out what has no position: 'spare'"),
        (CLEAN + "#9,3,4\n", "line 4: skipping '9,3,4' as a comment"),
        ("007 1.5 -2 0\nKüche 1200 4.25 3\n", "column 4 is read as the height z"),
        ("id,x,y,z\n007,1.5,-2,3\nKüche,1200,4.25,\n", "no height is given for 'Küche'"),
        ("id,name,x,y\n007,a,1.5,-2\n,Küche,1200,4.25\n", "another column gives the id: 'Küche'"),
    ],
)
def test_whatever_is_skipped_or_assumed_is_said(read, caplog, content, warning):
    assert positions(read(content)) == EXPECTED
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("content", "complaint", "answer", "expected"),
    [
        ("id;x;y\na;1.200;4\n", "line 2, column 'x': '1.200' could", {"decimal": ","}, (1200, 4)),
        ('id,x,y\na,"1,200","4,000"\n', "thousands separator", {"decimal": ","}, (1.2, 4)),
        (
            "id,Nord,Ost\na,1,2\n",
            "cannot tell which column holds x, y among 'id', 'Nord', 'Ost'",
            {"columns": {"x": "ost", "y": "NORD"}},
            (2, 1),
        ),
        (
            "a,9,9,1,2\n",
            "has no header to tell its 5 columns by",
            {"columns": {"id": "1", "x": "4", "y": "5"}},
            (1, 2),
        ),
        ("id,x,pos_x,y\na,1,2,3\n", "x could be column 'x' or", {"columns": {"x": "x"}}, (1, 3)),
        ("id,x (px),y\na,1,2\n", "unknown unit 'px'", {"columns": {"x": "x (px)"}}, (1, 2)),
        (
            "id,x,y\na,10.81,44.82\nb,10.82,44.83\n",
            "look like degrees",
            {"columns": {"x": "x"}},
            (10.81, 44.82),
        ),
        ("id,x,y\na,1,2\na,3,4\n", "line 3: duplicate id 'a'", {"repeats": "last"}, (3, 4)),
        ("id,x,y\na,1,2\na,3,4\n", "first used on line 2", {"repeats": "first"}, (1, 2)),
        (
            "id,x,y\nШлюз,1,2\n".encode("cp1251"),
            "seems to be in another code page",
            {"encoding": "cp1251"},
            (1, 2),
        ),
        (
            workbook(Old=[["id", "x", "y"], ["a", 1, 2]], New=[["id", "x", "y"], ["a", 3, 4]]),
            "could be any of 'Old', 'New'",
            {"sheet": "new"},
            (3, 4),
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_in_doubt_is_asked_and_the_answer_settles_it(
    read, content, complaint, answer, expected
):
    assert complaint in refusal(read, content)
    assert read(content, **answer)[0].xy == expected


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "holds no rows"),
        ("id,x,y\n", "holds no rows of data"),
        ("Dear all,\nthe table follows.\n", "found no rows of numbers"),
        ("id,x,y\na,1,5,2,5\n", "line 2: has 5 cells where the table has 3 columns"),
        ("id,x,y\na,1,\n", "line 2: has only one of x and y"),
        ("id,x,y\n,1,2\n", "line 2, column 'id': the id is empty"),
        ("id,x,y\na,1,inf\n", "line 2, column 'y': 'inf' is not a finite number"),
        ("id,x,y,rate\na,1,2,-5\n", "column 'rate': must not be negative"),
        ("id,x,y,role\na,1,2,bsae\n", "unknown role 'bsae'; did you mean 'base'?"),
        ('id,x,y,note\na,1,2,"6 inch\nb,3,4,\n', "line 2: a cell does not end"),
        ("a 1O 2\nb 3 4\nc 5 6\n", "line 1, column 2: '1O' is not a number"),
        ("a 1 2 shed\nb 3 4\nc 5 6\n", "line 1: has 4 cells where the table has 3"),
        ("a 1\nb 3 4\nc 5 6\n", "line 1: has only one of x and y"),
        ("1.5 2 3\n2.5 4 3\n", "first column does not look like ids"),
        ("1 2 0.5\n1 3 0.5\n2 1 0.5\n2 3 0.5\n", "repeats as a survey's does"),
        ("gain 1 2 -60\n", "is a link survey"),
        ("id x y z\nlongname 1 2\n", "line 2: has 3 cells for 4 headings"),
        ("id,lat,lon\na,120,30\n", "column 'lat': must be at most 90"),
        ("id,lat (S),lon\na,-33,30\n", "has a minus sign and is marked south or west"),
        (
            "id,x,y,altitude,height\na,1,2,700,2\n",
            "z could be column 'altitude' or column 'height'",
        ),
        ("id,x,y" + ",a" * 300 + "\n", "line 1: has more than 256 columns"),
        (workbook(S=[["id", "x", "y"], ["a", "=1+1", "=2"]]), "if they are formulas"),
        (workbook(S=[["id"]])[:-30], "the workbook is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "is an old .xls workbook"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(read, content, complaint):
    message = refusal(read, content)
    assert "motes.txt" in message
    assert complaint in message


def test_a_misspelt_column_gets_the_nearest_heading(read):
    message = refusal(lambda: read("id,Easting,y\na,1,2\n", columns={"x": "Eastign"}))
    assert "has no column 'Eastign' for x; did you mean 'Easting'?" in message


def test_roles_rates_heights_and_addresses_are_read(read):
    sink, mote = read(
        "Name,Type,X,Y,Height (ft),Rate (kbit/s),Address\na,Sink,0,0,10,,0x1F\nb,mote,1,2,0,2,7\n"
    )
    assert (sink.role, sink.z, sink.rate, sink.address) == (Role.BASE, 3.048, None, 31)
    assert (mote.role, mote.z, mote.rate, mote.address) == (Role.SENSOR, 0, 250, 7)


def test_a_type_that_is_no_role_and_a_street_address_are_ignored(read):
    (mote,) = read("id,type,address,x,y\na,TelosB,1 High St,1,2\n")
    assert (mote.role, mote.address) == (None, None)


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("id,x,y\n1.0,0,0\n2.0,5,5\n", ["1", "2"]),
        ("id,x,y\n1.0,0,0\n1.10,5,5\n", ["1.0", "1.10"]),
        ("id,x,y\n#1,0,0\n#2,5,5\n", ["#1", "#2"]),
        ("id,x,y\nNA,0,0\n-,5,5\n", ["NA", "-"]),
        ("x,y\n0,0\n5,5\n", ["1", "2"]),
        ("hall 1  0  0\nhall 2  5  5\n", ["hall 1", "hall 2"]),
    ],
)
def test_ids_are_what_the_user_knows_the_nodes_by(read, content, ids):
    assert [record.id for record in read(content)] == ids


@pytest.mark.parametrize(
    "content",
    [
        "id,Longitude,Latitude\na,-68.51,-33.125\n",
        "id;lat (S);long (W)\na;33,125;68,51\n",
        "id,lat,lng\na,33.125° S,W68.51\n",
        "id\tlat\tlon\na\t33°07'30\"S\t-68° 30.6'\n",
    ],
)
def test_degrees_are_read_in_their_usual_notations(read, content):
    assert read(content)[0].lat_lon == pytest.approx((-33.125, -68.51), abs=1e-9)


def geojson(*features, **more):
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": place}, **rest}
        for kind, place, rest in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def test_geojson_points_are_longitude_first_and_overrule_their_properties(read, caplog):
    records = read(
        geojson(
            ("Point", [9, 46, 300], {"properties": {"name": "a", "role": "base", "x": 1, "y": 2}}),
            ("LineString", [[9, 46], [9, 47]], {}),
            ("MultiPoint", [[9.1, 46.2, 310]], {"properties": {"name": "b"}}),
        )
    )
    assert [(r.id, r.role, r.xy, r.lat_lon, r.z) for r in records] == [
        ("a", Role.BASE, None, (46, 9), 300),
        ("b", None, None, (46.2, 9.1), 310),
    ]
    assert "skipping 1 feature other than points" in caplog.text


def test_geojson_in_another_reference_system_is_refused(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert "is not WGS 84" in refusal(read, geojson(("Point", [9, 46], {"id": 1}), crs=crs))


def test_a_workbook_is_limited_by_what_it_unpacks_to(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    assert "more than the limit of 1 MiB" in refusal(read, file.getvalue())


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_NODE_LINES"])
def test_too_long_a_table_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(nodes, limit, 1)
    assert "limit" in refusal(read, CLEAN)
