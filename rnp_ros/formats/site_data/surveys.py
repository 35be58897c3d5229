"""Measured links from a table, a k7 trace or a TOSSIM gain file."""

import logging
import re
from collections.abc import Sequence

from rnp_ros.formats.limits import MAX_NUMBER, MAX_ROWS
from rnp_ros.formats.site_data.headings import Meaning
from rnp_ros.formats.site_data.records import Source, Survey
from rnp_ros.formats.site_data.tables import Table, load, read_table
from rnp_ros.formats.site_data.tossim import is_gain_file, read_gains, survey_of_gains
from rnp_ros.formats.wording import counted

_log = logging.getLogger(__name__)


def _end(names: str) -> str:
    return " ".join(name + tail for name in names.split() for tail in ("", "id", "node", "mote"))


_VOCABULARY = {
    "sender": Meaning((_end("sender src source from transmitter"), _end("tx"))),
    "receiver": Meaning((_end("receiver dst dest destination to target"), _end("rx"))),
    "delivery": Meaning(
        (
            "delivery deliveryprobability deliveryratio deliveryrate probability prob pdr prr "
            "packetdeliveryratio packetreceptionratio packetreceptionrate",
            "p success successrate successratio reliability",
        ),
        {"fractions": 1, "fraction": 1, "0-1": 1, "%": 0.01, "percent": 0.01, "pct": 0.01},
    ),
    "sent": Meaning(("sent txcount packetssent",)),
}
LINK_COLUMNS = tuple(_VOCABULARY)
_REQUIRED = ("sender", "receiver", "delivery")
_K7_HEADER = re.compile(
    r"\s*\{.*\}[ \t,;]*(?=\n[^{:]{0,200}\bsrc\b)"
)  # a line of JSON, and then CSV


def is_trace(text: str) -> bool:
    """Whether this is in one of the formats that only ever hold links."""
    return is_gain_file(text) or bool(_K7_HEADER.match(text))


def read_survey(source: Source) -> Survey:
    content, is_k7 = load(source), False
    if isinstance(content, str):
        if is_gain_file(content):
            return read_gains(source.path, content)
        if header := _K7_HEADER.match(content):
            content, is_k7 = "\n" * header[0].count("\n") + content[header.end() :], True
    table = read_table(source, content, _VOCABULARY, MAX_ROWS)
    table.guess(*_VOCABULARY)
    is_bare = not table.headings and not table.named
    if is_bare and len(free := table.unclaimed()) == len(_REQUIRED):
        table.columns |= dict(zip(_REQUIRED, free, strict=True))
    table.require(*_REQUIRED)
    table.settle_decimal_mark("delivery")

    values = table.numbers("delivery", -MAX_NUMBER, MAX_NUMBER)
    known = [value for value in values if value is not None]
    if is_bare and known and max(known) < -1:
        _log.warning(f"{table.name}: all values are negative, so they are read as gains in dB")
        return survey_of_gains(_mean_by_link(table, values, is_k7), {})
    return Survey(_mean_by_link(table, _probabilities(table, known), is_k7), exhaustive=is_k7)


def _probabilities(table: Table, known: Sequence[float]) -> list[float | None]:
    # A lone 85 among fractions is a slip, and so is a 2; a column of 85s is in percent.
    heard = [value for value in known if value > 0]
    is_percent = sum(value > 1 for value in heard) > len(heard) / 2 and max(heard) > 10
    if not (is_percent and table.headings):
        return table.numbers("delivery", 0, 1)
    percentages = table.numbers("delivery", 0, 100)
    _log.warning(
        f"{table.name}: {table.label(table.columns['delivery'])} is read as percentages; "
        "add % to its heading if that is right"
    )
    return [value and value / 100 for value in percentages]


def _mean_by_link(
    table: Table, values: Sequence[float | None], is_k7: bool
) -> dict[tuple[str, str], float]:
    """Several rows for one link count by the packets that each one sent."""
    senders, receivers = table.ids("sender"), table.ids("receiver")
    weights = table.numbers("sent", 0, MAX_NUMBER)
    sums: dict[tuple[str, str], list[float]] = {}
    incomplete = []
    for row, sender, receiver, value, sent in zip(
        table.rows, senders, receivers, values, weights, strict=True
    ):
        if sender is None or receiver is None or value is None:
            incomplete.append(row)
        elif sent != 0:
            total = sums.setdefault((sender, receiver), [0.0, 0.0])
            total[0] += value * (sent or 1)
            total[1] += sent or 1
    if not sums:
        raise table.error("no row has a sender, a receiver and a value")
    if incomplete and not is_k7:  # k7 leaves the ends empty in rows that sum up many links
        _log.warning(
            f"{table.place(incomplete[0])}: skipping {counted(len(incomplete), 'row')} "
            "with no sender, receiver or value"
        )
    return {link: total / weight for link, (total, weight) in sums.items()}
