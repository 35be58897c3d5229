"""Parse XML within limits, without expanding any entity."""

import codecs
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from rnp_ros.formats.limits import MAX_VALUES
from rnp_ros.network.errors import InputError

_START = re.compile(r"\s*<(\?xml|!|(\w+:)?(simconf|kml|gpx)\b)")
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,40})["']""")


def is_xml(text: str) -> bool:
    """Whether this starts as XML does."""
    return bool(_START.match(text))


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file names, if its bytes are not UTF-8 after all."""
    declaration = _DECLARATION.match(data)
    if declaration is None or data.decode(errors="replace").encode() == data:
        return None
    try:
        "text".encode(name := codecs.lookup(declaration[1].decode()).name)
    except (LookupError, ValueError):
        return None
    return None if name.startswith("utf") else name


def parse_xml(path: Path, text: str) -> Element:
    """The root. Tags lose their namespaces, which differ between versions of one format."""
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") > MAX_VALUES:
        raise InputError(f"{path}: holds more than the limit of {MAX_VALUES:,} tags")
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{path}: declares XML entities, which are never expanded") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
