"""The column that says which nodes are sensors, base stations and relay sites."""

import logging
import re

from rnp_ros.formats.site_data.cell_numbers import is_blank
from rnp_ros.formats.site_data.headings import bare, words_of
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
        ("sensor", "sensor sensors mote motes node nodes source capteur sensore nodo knoten"),
        (SLEEPER, "sleeper enddevice sleepyenddevice"),
        ("base", "base basestation bs sink gateway gateways gw root borderrouter coordinator"),
        ("base", "basis basisstation koordinator passerelle coordinateur coordinatore"),
        ("base", "pasarela puertadeenlace coordinador coordenador sumidero"),
        ("base", "sinknode rootnode stationdebase estaciónbase estaçãobase stazionebase"),
        ("relay", "relay relaynode site candidate relais relé"),
    )
    for word in words.split()
}
_ENDING = re.compile(r"(?!no[nt]? )(?:.* )?(sensor|gateway|coordinator|base station)(?: node)?")


def _role_of(cell: str) -> str | None:
    """A phrase counts by its end, and only if that is clear: a `kitchen sink` is no base."""
    ending = _ENDING.fullmatch(" ".join(words_of(cell)))
    return _WORDS.get(bare(cell)) or (ending and _WORDS.get(bare(ending[1])))


def is_role(cell: str) -> bool:
    """Whether this is one of the usual words for a role."""
    return _role_of(cell) is not None


def is_base(cell: str) -> bool:
    """Whether this is one of the usual words for a base station."""
    return _role_of(cell) == Role.BASE.value


def read_roles(table: Table, own_words: dict[str, str]) -> list[str | None]:
    """Each row's role, as one of `ROLE_CHOICES`. `own_words` are the user's words for them."""
    if "role" not in table.columns:
        if own_words:
            raise table.ask("has no column of roles for `roles` to apply to", ["role"])
        return [None] * len(table.rows)
    index = table.columns["role"]
    own = {bare(word): role for word, role in own_words.items()}
    roles = {c: own.get(bare(c)) or _role_of(c) for c in dict.fromkeys(table.cells(index))}
    unknown = [cell for cell, role in roles.items() if not (role or is_blank(cell))]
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
        if not (roles[cell] or is_vague or is_blank(cell)):
            hint = suggestion(cell, [role.value for role in Role])
            raise ValueError(f"unknown role {quote(cell)}; {hint} (or else {remedy})")
        return roles[cell]

    return table.read("role", convert)
