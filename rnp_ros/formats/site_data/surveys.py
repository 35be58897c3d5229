"""Measured links from a table, a k7 trace, a TOSSIM gain file or a Zigbee2MQTT network map."""

import logging
import re
from collections.abc import Sequence

from rnp_ros.formats.limits import MAX_NUMBER, MAX_ROWS
from rnp_ros.formats.site_data.cell_numbers import looks_numeric
from rnp_ros.formats.site_data.headings import Meaning
from rnp_ros.formats.site_data.records import TABLE_OPTION, Source, Survey
from rnp_ros.formats.site_data.sheets import ROWS_SEARCHED
from rnp_ros.formats.site_data.signals import DEFAULT_CURVES, delivery_at, signal_curve
from rnp_ros.formats.site_data.table_files import load, read_table
from rnp_ros.formats.site_data.tables import Table
from rnp_ros.formats.site_data.tossim import is_gain_file, read_gains, survey_of_gains
from rnp_ros.formats.site_data.zigbee2mqtt import is_network_map, read_network_map
from rnp_ros.network.errors import InputError
from rnp_ros.network.wording import counted

_log = logging.getLogger(__name__)

Values = list[float | None]

_COUNTED = (
    "count cnt packets pkts frames num n total messages ok totalpackets numpackets "
    "numberofpackets pakete paquets paquetes"
)


def _end(names: str) -> str:
    tails = ("", "id", "node", "mote", "nodeid", "name", "addr", "address", "mac")
    return " ".join(name + tail for name in names.split() for tail in tails)


def _count(names: str) -> str:
    nouns = ("", *_COUNTED.split())
    return " ".join(f"{name}{noun} {noun}{name}" for name in names.split() for noun in nouns)


_SHARES = {"fractions": 1, "fraction": 1, "0-1": 1, "%": 0.01, "percent": 0.01, "pct": 0.01}
_PACKETS = {"packets": 1, "pkts": 1, "frames": 1, "count": 1}
_VOCABULARY = {
    "sender": Meaning((_end("sender src source from transmitter von origen"), _end("tx"))),
    "receiver": Meaning(
        (_end("receiver dst dest destination to target nach empfänger destino"), _end("rx"))
    ),
    "delivery": Meaning(
        (
            "delivery deliveryprobability deliveryratio deliveryrate probability prob pdr prr "
            "packetdeliveryratio packetreceptionratio packetreceptionrate",
            "p success successrate successratio reliability",
        ),
        _SHARES,
        words="pdr prr",
    ),
    "sent": Meaning(
        (
            "sent txcount packetssent",
            _count("sent tx transmitted expected gesendet envoyés enviados"),
            "attempts trials total",
        ),
        _PACKETS,
    ),
    "received": Meaning(
        (
            _count("received recv rcvd rx heard delivered empfangen reçus recibidos"),
            _count("acked acks ok successes") + " rxtx",
        ),
        _PACKETS,
    ),
    "lost": Meaning(
        (_count("lost missed dropped failed fail verloren perdus perdidos"),), _PACKETS
    ),
    "loss": Meaning(("loss packetloss lossrate lossratio per plr packeterrorrate",), _SHARES),
    "rssi": Meaning(("rssi rss signal signalstrength dbm",), {"dbm": 1, "db": 1}, words="rssi"),
    "snr": Meaning(("snr sinr",), {"db": 1}, words="snr"),
    "lqi": Meaning(("lqi linkquality",), words="lqi"),
}
LINK_COLUMNS = tuple(_VOCABULARY)
_ENDS = ("sender", "receiver")
_MEASURES = ("delivery", "received", "lost", "loss", *DEFAULT_CURVES)  # the best first
_K7_HEADER = re.compile(r"\s*\{.*\}[ \t,;]*(?=\n[^{:]{0,200}\bsrc\b)")  # JSON, and then CSV
_TALLY = re.compile(r"(\d+)\s*(?:/|of)\s*(\d+)")
_OUT_OF = re.compile(r"[^%]*(?:\bof|/)\s*(\d+)\W*")  # a heading
_LEAST_PERCENTAGE = 10  # a column that never passes it is not taken for percentages
_USELESS = 0.1  # a survey whose best link delivers less is probably on another scale
_READINGS = {"rssi": (-200, 0), "snr": (-100, 200), "lqi": (0, 255)}  # on the default curves


def is_trace(text: str) -> bool:
    """Whether this is in one of the formats that only ever hold links."""
    return is_gain_file(text) or bool(_K7_HEADER.match(text)) or is_network_map(text)


def read_survey(source: Source) -> Survey:
    """The delivery of each measured link. Raises `InputError` if the file is bad or in doubt."""
    survey = _read(source)
    if (best := max(survey.delivery.values())) < _USELESS:
        _log.warning(
            f"{source.path}: the best link delivers only {best:.2g}; check the scale of the "
            "values, the unit in their heading, and any `curve`"
        )
    return survey


def _read(source: Source) -> Survey:
    content, is_k7 = load(source), False
    if isinstance(content, str):
        if is_gain_file(content):
            return read_gains(source.path, content)
        if is_network_map(content):
            return read_network_map(source, content)
        if header := _K7_HEADER.match(content):
            content, is_k7 = "\n" * header[0].count("\n") + content[header.end() :], True
    table = read_table(source, content, _VOCABULARY, MAX_ROWS)
    is_bare = not table.headings and not table.named
    if is_bare and len(free := table.unclaimed()) == len(_ENDS) + 1:
        table.columns |= dict(zip((*_ENDS, "delivery"), free, strict=True))
    table.guess(*_ENDS, "sent")
    measure = _find_measure(table, has_curve=bool(source.curve))
    measure = _split_tallies(table, measure)
    table.settle_decimal_mark(measure)

    if is_bare:
        values = table.numbers("delivery", -MAX_NUMBER, MAX_NUMBER)
        if source.curve:
            return Survey(_mean_by_link(table, _from_signal(table, source, measure), is_k7))
        if max((value for value in values if value is not None), default=0) < -1:
            _log.warning(f"{table.name}: all values are negative, so they are read as gains in dB")
            return survey_of_gains(_mean_by_link(table, values, is_k7), {})
    if measure in DEFAULT_CURVES:
        values = _from_signal(table, source, measure)
    elif source.curve:
        raise table.ask("has no column of signal strengths for `curve` to apply to", ["rssi"])
    elif measure in ("received", "lost"):
        values = _from_counts(table, measure)
    elif measure == "loss":
        index = table.columns[measure]
        is_whole = all(map(str.isdecimal, cells := table.cells(index))) and set(cells) != {"0"}
        if is_whole and "sent" in table.columns and not (table.unit(measure) or table.named):
            raise table.ask(f"{table.label(index)} may count packets; for percent, add %", ["lost"])
        values = [v if v is None else round(1 - v, 12) for v in table.numbers("loss", 0, 1)]
    else:
        values = _probabilities(table)
    return Survey(_mean_by_link(table, values, is_k7), exhaustive=is_k7)


def _find_measure(table: Table, has_curve: bool) -> str:
    """The meaning of the one column that says how good each link is."""
    for meaning in [*DEFAULT_CURVES, *_MEASURES] if has_curve else _MEASURES:
        if not table.columns.keys() & _MEASURES:
            table.guess(meaning)
            table.guess_loosely(meaning, fits=looks_numeric)
            index = table.columns.get(meaning)
            if index is not None and not any(table.cells(index)) and table.unclaimed():
                del table.columns[meaning]
    found = [meaning for meaning in _MEASURES if meaning in table.columns]
    if not found:
        hint = (
            ". `delivery` is a probability: name counts of packets `sent` and `received`, "
            "and a signal `rssi`, `snr` or `lqi`"
        )
        table.require(*_ENDS, "delivery", hint=hint)
    table.require(*_ENDS)
    if found[0] != "delivery":
        return found[0]
    # A count or a signal that is taken for a percentage would look all too plausible.
    index = table.columns["delivery"]
    heading = table.heading(index)
    is_share = _VOCABULARY["delivery"].rank(heading) == 0 or re.search("%|rat|pct|perc", heading)
    for meaning in (*DEFAULT_CURVES, "received") if not is_share else ():
        known = _VOCABULARY[meaning]
        is_signal = known.rank(heading) == 0 and not table.holds(index, _is_fraction)
        if _holds_counts(table, index) if meaning == "received" else is_signal:
            table.columns[meaning] = table.columns.pop("delivery")
            return meaning
    return "delivery"


def _split_tallies(table: Table, measure: str) -> str:
    """Turn 49/50, or 49 under `received (of 50)`, into two columns of counts. Gives the measure."""
    index = table.columns[measure]
    cells = table.cells(index)
    if total := _OUT_OF.fullmatch(table.heading(index)):
        cells = [f"{cell}/{total[1]}" if cell.isdecimal() else cell for cell in cells]
    if measure in DEFAULT_CURVES or not any(map(_TALLY.fullmatch, cells[:ROWS_SEARCHED])):
        return measure
    del table.columns[measure]
    measure = "lost" if measure in ("lost", "loss") else "received"
    tallies = [(_TALLY.fullmatch(cell), cell) for cell in cells]
    for k, meaning in enumerate((measure, "sent"), 1):
        table.derive(meaning, index, [found[k] if found else cell for found, cell in tallies])
    return measure


def _is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"0?[.,]\d+|[01]([.,]0*)?", cell))


def _holds_counts(table: Table, index: int) -> bool:
    """Whether a column has whole numbers above 1, and is headed as a count or stands beside one."""
    cells = [cell for cell in table.cells(index) if looks_numeric(cell)]
    is_headed = _VOCABULARY["received"].rank(table.heading(index)) is not None
    is_whole = all(cell.isdecimal() for cell in cells) and not set(cells) <= {"0", "1"}
    return is_whole and (is_headed or "sent" in table.columns or bool(table.candidates("lost")))


def _probabilities(table: Table) -> Values:
    # Percentages only if most values pass 1: a single 85 among fractions is refused as a typo.
    heard = [v for v in table.numbers("delivery", -MAX_NUMBER, MAX_NUMBER) if v and v > 0]
    is_percent = sum(v > 1 for v in heard) > len(heard) / 2 and max(heard) > _LEAST_PERCENTAGE
    if not (is_percent and table.headings):
        return table.numbers("delivery", 0, 1)
    percentages = table.numbers("delivery", 0, 100)
    _log.warning(
        f"{table.name}: {table.label(table.columns['delivery'])} is read as percentages; "
        "add % to its heading if that is right, or if it counts packets, name it `received`"
    )
    return [value and value / 100 for value in percentages]


def _from_counts(table: Table, measure: str) -> Values:
    label = table.label(table.columns[measure])
    if "%" in table.unit(measure) or table.holds(table.columns[measure], lambda c: "%" in c):
        share = "delivery" if measure == "received" else "loss"
        raise table.ask(f"{label} seems to hold percentages, not counts", [share])
    if "sent" not in table.columns:
        table.guess("lost")
        if not table.columns.keys() >= {"received", "lost"}:
            raise table.ask(f"{label} counts packets, but no column says of how many", ["sent"])
    shares: Values = []
    for row, part, sent in zip(table.rows, table.counts(measure), _sent(table), strict=True):
        if part is None or sent is None:
            shares.append(None)
        elif part % 1:
            raise table.ask(f"{label} holds fractions, so it is no count", ["delivery"])
        elif part > sent:
            raise table.cell_error(row, measure, f"{part:g} is more than the {sent:g} packets sent")
        else:
            shares.append((part if measure == "received" else sent - part) / (sent or 1))
    return shares


def _sent(table: Table) -> Values:
    if "sent" in table.columns or "lost" not in table.columns:
        return table.counts("sent")
    parts = zip(table.counts("received"), table.counts("lost"), strict=True)
    return [None if heard is None or lost is None else heard + lost for heard, lost in parts]


def _from_signal(table: Table, source: Source, signal: str) -> Values:
    low, high = (-MAX_NUMBER, MAX_NUMBER) if source.curve else _READINGS[signal]
    try:
        readings = table.numbers(signal, low, high)
    except InputError as error:
        is_off_scale = not source.curve and "must " in str(error)
        hint = f"; for another scale, give a `curve` {TABLE_OPTION}" if is_off_scale else ""
        raise InputError(f"{error}{hint}") from None
    if signal == "rssi" and any(reading and reading < 0 for reading in readings):
        readings = [reading or None for reading in readings]  # radios log 0 dBm for no reading
    if signal == "lqi" and not source.curve and any(r and 0 < r < 1 for r in readings):
        label = table.label(table.columns[signal])
        raise table.ask(f"{label} holds fractions, so it may be no LQI", ["delivery"])
    curve = signal_curve(source, signal)
    shares = {r: delivery_at(curve, r) for r in set(readings) if r is not None}
    return [None if reading is None else shares[reading] for reading in readings]


def _mean_by_link(
    table: Table, values: Sequence[float | None], is_k7: bool
) -> dict[tuple[str, str], float]:
    """Several rows for one link count by the packets that each one sent."""
    senders, receivers = table.ids("sender"), table.ids("receiver")
    sums: dict[tuple[str, str], list[float]] = {}
    incomplete = []
    for row, sender, receiver, value, sent in zip(
        table.rows, senders, receivers, values, _sent(table), strict=True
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
            f"{table.location(incomplete[0])}: skipping {counted(len(incomplete), 'row')} "
            "with no sender, receiver or value"
        )
    return {link: total / weight for link, (total, weight) in sums.items()}
