"""The tables in JSON, JSON Lines and GeoJSON files."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rnp_ros.formats.documents import parse_json
from rnp_ros.formats.fields import Field
from rnp_ros.formats.site_data.sheets import (
    GEOMETRY,
    Exact,
    Record,
    Row,
    Sheet,
    point_sheet,
    rows_of,
)
from rnp_ros.network.wording import counted, quote

_log = logging.getLogger(__name__)

_JSON_START = re.compile(r"\s*(\{\s*[\"}]|\[\s*[\[\]{])")
_BETWEEN_LINES = re.compile(r"(?<=\})[ \t]*(?=\n+\{)")
_WGS_84 = re.compile(r"(CRS84|\D4326|\D4979)$")


def is_json(path: Path, text: str) -> bool:
    """By the file's name, or by how it starts."""
    return path.suffix.lower().endswith("json") or bool(_JSON_START.match(text))


def json_sheets(path: Path, text: str) -> list[Sheet]:
    """Everything in the file that could be a table."""
    if text.lstrip().startswith("{") and _BETWEEN_LINES.search(text) and "\n " not in text:
        text = f"[{_BETWEEN_LINES.sub(',', text)}]"  # JSON Lines
    document = parse_json(path, text)
    if isinstance(document.value, list):
        return [_list_sheet(document, None), *_nested_sheets(document)]
    entries = document.entries()
    if "features" in entries or "geometry" in entries:
        return [_geojson_sheet(document)]
    tables = {key: field for key, field in entries.items() if _is_table(field)}
    if tables:
        return [*(_list_sheet(f, key) for key, f in tables.items()), *_nested_sheets(document)]
    if nested := _nested_sheets(document):
        records = {key: field for key, field in entries.items() if isinstance(field.value, dict)}
        return [_keyed_sheet(records), *nested]
    return [_keyed_sheet(entries)]


def _nested_sheets(document: Field) -> list[Sheet]:
    """The lists of objects that lie deeper, each named after the group that holds it."""
    sheets: dict[str, Sheet] = {}
    for group in _objects(document):
        lists = {key: field for key, field in group.entries().items() if _holds_objects(field)}
        for key, field in lists.items() if group is not document else ():
            name = _group_name(group) + (f" {key}" if len(lists) > 1 else "")
            name = f"{name} {len(sheets) + 1}" if name in sheets else name
            sheets[name] = replace(_list_sheet(field, name), is_nested=True)
    return list(sheets.values())


def _objects(field: Field) -> Iterator[Field]:
    if isinstance(field.value, dict):
        yield field
    if not isinstance(field.value, str):
        for child in field.value.values() if isinstance(field.value, dict) else field.value:
            yield from _objects(child)


def _holds_objects(field: Field) -> bool:
    items = field.value if isinstance(field.value, list) else []
    return bool(items) and all(isinstance(item.value, dict) for item in items)


def _group_name(group: Field) -> str:
    """Its key, or in a list its first text, or else its number."""
    if isinstance(group.key, str):
        return group.key
    texts = (field.text() for field in group.entries().values() if field.quoted and field.value)
    return next(texts, str(group.key + 1))


def _is_table(field: Field) -> bool:
    return isinstance(field.value, list) and any(not isinstance(i.value, str) for i in field.value)


def _list_sheet(field: Field, name: str | None) -> Sheet:
    items = field.items()
    if items and isinstance(items[0].value, list):
        rows = [Row(k, [_cell(cell) for cell in item.items()]) for k, item in enumerate(items, 1)]
        return Sheet([row for row in rows if any(row.cells)], name, "item")
    return Sheet(rows_of(field.file, [dict(_flatten(item)) for item in items]), name, "item")


def _keyed_sheet(entries: dict[str, Field]) -> Sheet:
    """`{"s1": {"x": 1, "y": 2}}` or `{"s1": [1, 2]}`."""
    fields = list(entries.values())
    if fields and isinstance(fields[0].value, dict):
        records = [{"id": key, **dict(_flatten(field))} for key, field in entries.items()]
        return Sheet(rows_of(fields[0].file, records), row_word="item")
    cells = ([key, *map(_cell, field.items())] for key, field in entries.items())
    return Sheet([Row(k, row) for k, row in enumerate(cells, 1)], row_word="item")


def _geojson_sheet(document: Field) -> Sheet:
    top = document.section()
    if "crs" in top:
        system = top["crs"].section()["properties"].section()["name"]
        if not _WGS_84.search(system.text()):
            raise system.error(f"{quote(system.text())} is not WGS 84; export it as EPSG:4326")
    records: list[Record] = []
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
            record | {f"point {k}": _cell(v) for k, v in zip(GEOMETRY, point, strict=False)}
        )
    if shapes:
        _log.warning(f"{document.file}: skipping {counted(shapes, 'feature')} other than points")
    return point_sheet(document.file, records, "feature")


def _point(field: Field) -> list[Field] | None:
    geometry = field.section()
    kind = geometry["type"].text()
    if kind == "MultiPoint" and len(points := geometry["coordinates"].items()) == 1:
        return points[0].items()  # as GIS programs often export a point
    return geometry["coordinates"].items() if kind == "Point" else None


def _flatten(field: Field, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, child in field.entries().items():
        if isinstance(child.value, dict) and child.value.keys() >= {"type", "coordinates"}:
            if point := _point(child):
                yield prefix + key, f"SRID=4326;POINT ({' '.join(map(_cell, point))})"
        elif isinstance(child.value, dict):
            yield from _flatten(child, f"{prefix}{key}.")
        elif isinstance(child.value, str):
            yield prefix + key, _cell(child)
        elif key.lower() in ("pos", "position") and not _is_table(child):
            yield from zip(
                (f"{prefix}{key}.{a}" for a in "xyz"), map(_cell, child.value), strict=False
            )
        elif len(child.value) in (2, 3) and not _is_table(child):
            yield prefix + key, f"[{', '.join(map(_cell, child.value))}]"


def _cell(field: Field) -> str:
    return field.text().strip() if field.quoted else Exact(field.text())
