"""Write YAML as people do: one setting, or one node, a line."""

import json
import re
from collections.abc import Mapping
from typing import Any

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_./-]*")
_OTHER_TYPES = {"yes", "no", "on", "off", "true", "false", "null"}


def block_yaml(entries: Mapping[str, Any], indent: str = "") -> str:
    """Mappings at the top, and lists, get a line for each item. What is None is left out."""
    text = ""
    for key, value in entries.items():
        head = f"{indent}{flow_yaml(key)}:"
        if isinstance(value, Mapping) and not indent:
            text += f"{head}\n{block_yaml(value, '  ')}"
        elif isinstance(value, list) and value:
            text += f"{head}\n" + "".join(f"{indent}  - {flow_yaml(item)}\n" for item in value)
        elif value is not None:
            text += f"{head} {flow_yaml(value)}\n"
    return text


def flow_yaml(value: Any) -> str:
    """A value on one line, with text quoted wherever any YAML reader might take it otherwise."""
    if isinstance(value, str):
        is_plain = _PLAIN.fullmatch(value) and value.lower() not in _OTHER_TYPES
        return value if is_plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        pairs = (f"{flow_yaml(k)}: {flow_yaml(v)}" for k, v in value.items() if v is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow_yaml, value)) + "]"
    if isinstance(value, bool):
        return json.dumps(value)
    return repr(float(value)).removesuffix(".0")
