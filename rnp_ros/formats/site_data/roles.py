"""The column that says which nodes are sensors, base stations and relay sites."""

import logging

from rnp_ros.formats.site_data.cell_numbers import is_blank
from rnp_ros.formats.site_data.headings import bare
from rnp_ros.formats.site_data.node_columns import VOCABULARY
from rnp_ros.formats.site_data.records import SLEEPER, TABLE_OPTION
from rnp_ros.formats.site_data.tables import Table
from rnp_ros.formats.yaml_text import flow_yaml
from rnp_ros.network.nodes import Role
from rnp_ros.network.wording import quote, some, suggestion

_log = logging.getLogger(__name__)

_WORDS = {
    word: role
    for role, words in (
        ("sensor", "sensor mote node source sensornode"),
        (SLEEPER, "sleeper enddevice sleepyenddevice"),
        ("base", "base basestation bs sink gateway gw root borderrouter coordinator"),
        ("relay", "relay site candidate"),
    )
    for word in words.split()
}


def is_role(cell: str) -> bool:
    """Whether this is one of the usual words for a role."""
    return bare(cell) in _WORDS


def is_base(cell: str) -> bool:
    """Whether this is one of the usual words for a base station."""
    return _WORDS.get(bare(cell)) == Role.BASE.value


def read_roles(table: Table, own_words: dict[str, str]) -> list[str | None]:
    """Each row's role, as one of `ROLE_CHOICES`. `own_words` are the user's words for them."""
    if "role" not in table.columns:
        if own_words:
            raise table.ask("has no column of roles for `roles` to apply to", ["role"])
        return [None] * len(table.rows)
    index = table.columns["role"]
    words = _WORDS | {bare(word): role for word, role in own_words.items()}
    cells = [cell for cell in dict.fromkeys(table.cells(index)) if not is_blank(cell)]
    unknown = [cell for cell in cells if bare(cell) not in words]
    remedy = (
        f"say what each word means with `roles: {{{flow_yaml(unknown[0])}: sensor}}` (or base, "
        f"{SLEEPER}, or relay for a relay's site), or pass the column over with "
        f"`ignore: [{table.answer(index)}]`, {TABLE_OPTION}"
        if unknown
        else ""
    )
    # A `type` may as well be a model of mote, or what it measures.
    is_vague = "role" not in table.named and VOCABULARY["role"].rank(table.heading(index))
    if unknown and is_vague:
        _log.warning(
            f"{table.name}: {table.label(index)} has words that are no role, and those nodes are "
            f"read as sensors: {some(unknown)}; {remedy}"
        )

    def convert(cell: str) -> str | None:
        if bare(cell) not in words and not (is_vague or is_blank(cell)):
            hint = suggestion(cell, [role.value for role in Role])
            raise ValueError(f"unknown role {quote(cell)}; {hint} (or else {remedy})")
        return words.get(bare(cell))

    return table.read("role", convert)
