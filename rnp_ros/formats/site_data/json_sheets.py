"""The tables in JSON, JSON Lines and GeoJSON files."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rnp_ros.formats.documents import parse_json
from rnp_ros.formats.fields import Field
from rnp_ros.formats.limits import MAX_COLUMNS
from rnp_ros.formats.site_data.sheets import KEYS_ROW, Exact, Row, Sheet
from rnp_ros.formats.wording import counted, quote

_log = logging.getLogger(__name__)

_JSON_START = re.compile(r"\s*(\{\s*[\"}]|\[\s*[\[\]{])")
_BETWEEN_LINES = re.compile(r"(?<=\})[ \t]*(?=\n+\{)")
_WGS_84 = re.compile(r"(CRS84|\D4326|\D4979)$")
_GEOMETRY = ("longitude", "latitude", "z")  # GeoJSON's order

_Record = dict[str, str]


def is_json(path: Path, text: str) -> bool:
    return path.suffix.lower().endswith("json") or bool(_JSON_START.match(text))


def json_sheets(path: Path, text: str) -> list[Sheet]:
    if text.lstrip().startswith("{") and _BETWEEN_LINES.search(text) and "\n " not in text:
        text = f"[{_BETWEEN_LINES.sub(',', text)}]"  # JSON Lines
    document = parse_json(path, text)
    if isinstance(document.value, list):
        return [_list_sheet(document, None)]
    entries = document.entries()
    if "features" in entries or "geometry" in entries:
        return [_geojson_sheet(document)]
    tables = {key: field for key, field in entries.items() if _is_table(field)}
    if tables:
        return [_list_sheet(field, key) for key, field in tables.items()]
    return [_keyed_sheet(entries)]


def _is_table(field: Field) -> bool:
    return isinstance(field.value, list) and any(not isinstance(i.value, str) for i in field.value)


def _list_sheet(field: Field, name: str | None) -> Sheet:
    items = field.items()
    if items and isinstance(items[0].value, list):
        rows = [Row(k, [_cell(cell) for cell in item.items()]) for k, item in enumerate(items, 1)]
        return Sheet([row for row in rows if any(row.cells)], name, "item")
    return Sheet(_rows(field, [dict(_flatten(item)) for item in items]), name, "item")


def _keyed_sheet(entries: dict[str, Field]) -> Sheet:
    """`{"s1": {"x": 1, "y": 2}}` or `{"s1": [1, 2]}`."""
    fields = list(entries.values())
    if fields and isinstance(fields[0].value, dict):
        records = [{"id": key, **dict(_flatten(field))} for key, field in entries.items()]
        return Sheet(_rows(fields[0], records), row_word="item")
    cells = ([key, *map(_cell, field.items())] for key, field in entries.items())
    return Sheet([Row(k, row) for k, row in enumerate(cells, 1)], row_word="item")


def _geojson_sheet(document: Field) -> Sheet:
    top = document.section()
    if "crs" in top:
        system = top["crs"].section()["properties"].section()["name"]
        if not _WGS_84.search(system.text()):
            raise system.error(f"{quote(system.text())} is not WGS 84; export it as EPSG:4326")
    records: list[_Record] = []
    shapes = 0
    for item in top["features"].items() if "features" in top else [document]:
        feature = item.section()
        point = _point(feature["geometry"]) if "geometry" in feature else []
        if point is None:
            shapes += 1
            records.append({})  # keeps the features' numbers
            continue
        record = dict(_flatten(feature["properties"])) if "properties" in feature else {}
        if "id" in feature:
            record["feature id"] = _cell(feature["id"])
        records.append(
            record | {f"point {k}": _cell(v) for k, v in zip(_GEOMETRY, point, strict=False)}
        )
    if shapes:
        _log.warning(f"{document.file}: skipping {counted(shapes, 'feature')} other than points")
    rows = _rows(document, records)
    headings = rows[0].cells if rows else []
    fixed = {k: headings.index(f"point {k}") for k in _GEOMETRY if f"point {k}" in headings}
    if not fixed:
        raise document.error("holds no points")
    return Sheet(rows, row_word="feature", fixed=fixed)


def _point(field: Field) -> list[Field] | None:
    geometry = field.section()
    kind = geometry["type"].text()
    if kind == "MultiPoint" and len(points := geometry["coordinates"].items()) == 1:
        return points[0].items()  # as GIS programs often export a point
    return geometry["coordinates"].items() if kind == "Point" else None


def _flatten(field: Field, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, child in field.entries().items():
        if isinstance(child.value, dict):
            yield from _flatten(child, f"{prefix}{key}.")
        elif isinstance(child.value, str):
            yield prefix + key, _cell(child)
        elif key.lower() in ("pos", "position") and not _is_table(child):
            yield from zip(
                (f"{prefix}{key}.{a}" for a in "xyz"), map(_cell, child.value), strict=False
            )


def _cell(field: Field) -> str:
    return field.text().strip() if field.quoted else Exact(field.text())


def _rows(field: Field, records: Sequence[_Record]) -> list[Row]:
    headings = list(dict.fromkeys(key for record in records for key in record))
    if len(headings) > MAX_COLUMNS:
        raise field.error(f"has more than the limit of {MAX_COLUMNS} different keys")
    rows = [Row(k, [r.get(key, "") for key in headings]) for k, r in enumerate(records, 1)]
    return [row for row in (Row(KEYS_ROW, headings), *rows) if any(row.cells)]
