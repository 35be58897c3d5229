"""A table's file in a scenario, with the user's answers to what cannot be told from it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from rnp_ros.formats.fields import Field
from rnp_ros.formats.limits import MAX_NUMBER
from rnp_ros.formats.site_data.records import ROLE_CHOICES, Curve, Source
from rnp_ros.network.wording import quote

_SHARED_OPTIONS = ("sheet", "encoding", "decimal", "ignore")
NODE_OPTIONS = (*_SHARED_OPTIONS, "repeats", "roles")
LINK_OPTIONS = (*_SHARED_OPTIONS, "curve")


def read_source(field: Field, options: Sequence[str], meanings: Sequence[str]) -> Source:
    """A bare path, or `file` with `columns` for these meanings and any of these options."""
    if isinstance(field.value, str):
        return Source(field.path())
    entry = field.section(("file", "columns", *options))
    columns = {key: name.text() for key, name in entry.section("columns", meanings).items()}
    return source_of(entry["file"].path(), columns, entry)


def source_of(path: Path, columns: dict[str, str], entry: Mapping[str, Field]) -> Source:
    """The source with the options in `entry`, which are checked here."""
    roles = entry["roles"].entries() if "roles" in entry else {}
    return Source(
        path,
        columns,
        entry["sheet"].text() if "sheet" in entry else None,
        _encoding(entry["encoding"]) if "encoding" in entry else None,
        entry["decimal"].choice((".", ","), "decimal mark") if "decimal" in entry else None,
        entry["repeats"].choice(("first", "last"), "choice") if "repeats" in entry else None,
        tuple(name.text() for name in entry["ignore"].one_or_more()) if "ignore" in entry else (),
        {word: role.choice(ROLE_CHOICES, "role") for word, role in roles.items()},
        _signal_curve(entry["curve"]) if "curve" in entry else (),
    )


def name_from(folder: Path, path: Path) -> str:
    """Relative, so that a site's folder can move, unless the file lies far from it."""
    target, folder = path.parent.resolve() / path.name, folder.resolve()
    is_near = target.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(target, folder) if is_near else target).as_posix()


def read_curve(field: Field, quantity: str, least: float) -> Curve:
    """Pairs of a rising quantity, which is at least `least`, and a delivery probability."""
    curve: list[tuple[float, float]] = []
    for item in field.items():
        value, delivery = item.row(quantity, "delivery probability")
        if curve and value.number(least) <= curve[-1][0]:
            raise value.error(f"{quantity}s must rise, but this follows {curve[-1][0]:g}")
        curve.append((value.number(least), delivery.number(0, 1)))
    return tuple(curve)


def _signal_curve(field: Field) -> Curve:
    if len(curve := read_curve(field, "reading", -MAX_NUMBER)) < 2:
        raise field.error("needs at least two points of [reading, delivery probability]")
    return curve


def _encoding(field: Field) -> str:
    name = field.text()
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise field.error(f"unknown encoding {quote(name)}; try one like cp1250") from None
    return name
