"""One mote's settings, as the header that a port of firmware/rnp_node.h includes."""

from rnp_ros.formats.exports.routes import c_string
from rnp_ros.gateway.wire import DATA_HEADER_BYTES
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError
from rnp_ros.network.ieee802154 import MAX_PAYLOAD_BYTES
from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import quote, some, suggestion

FORMAT = 1
_LONGEST_PERIOD = 20 * 24 * 3600 * 1000  # ms; with its jitter, within half of a 32-bit clock
_LONGEST_RETRY_WAIT = 0xFFFF  # ms
_MOST_RETRIES = 0xFE

_HEADER = """\
/* One mote's settings, written by `rnp export`.{secret} */
#ifndef RNP_SETTINGS_H
#define RNP_SETTINGS_H

#define RNP_SETTINGS_FORMAT {format}
#define RNP_NAME {name} /* UTF-8 */

/* To initialise an rnp_settings. Times are milliseconds. */
#define RNP_SETTINGS {{ \\
{fields}}}

#endif
"""


def settings_header(scenario: Scenario, mote: str | None, key: bytes | None) -> str:
    """`mote` is a node's id, or the name of the robot that carries it."""
    addresses, radio = radio_addresses(scenario), scenario.radio
    if mote is None:
        raise InputError(f"choose a --mote; there are {some(addresses)}")
    if mote not in addresses:
        raise InputError(f"unknown mote {quote(mote)}; {suggestion(mote, addresses)}")
    if not DATA_HEADER_BYTES <= radio.packet_bytes <= MAX_PAYLOAD_BYTES:
        raise InputError(
            f"radio.packet_bytes is {radio.packet_bytes}, but a mote's packet has a header of "
            f"{DATA_HEADER_BYTES} bytes and at most {MAX_PAYLOAD_BYTES} in all"
        )
    node = next((node for node in scenario.nodes if node.id == mote), Node(mote, Role.RELAY))
    period = max(1, round(1000 * radio.packet_bytes / node.rate)) if node.rate else 0
    retry_wait = round(1000 * radio.retry_wait)
    for value, most, what in (
        (period, _LONGEST_PERIOD, f"the milliseconds between the readings of {quote(mote)}"),
        (retry_wait, _LONGEST_RETRY_WAIT, "the milliseconds of radio.retry_wait"),
        (radio.retries, _MOST_RETRIES, "radio.retries"),
    ):
        if value > most:
            raise InputError(f"{what} come to {value:,}, but a mote can count only {most:,}")
    fields: dict[str, object] = {
        "address": f"0x{addresses[mote]:04X}",
        "role": "RNP_SLEEPING_SENSOR" if node.sleeps else f"RNP_{node.role.name}",
        "period": period,
        "packet_bytes": radio.packet_bytes,
        "retries": radio.retries,
        "retry_wait": retry_wait,
    }
    if key:
        listed = ", ".join(f"0x{byte:02X}" for byte in key)
        fields |= {"key": f"{{{listed}}}", "key_length": len(key)}
    return _HEADER.format(
        secret=" It holds the table key: keep it private." if key else "",
        format=FORMAT,
        name=c_string(mote),
        fields="".join(f"    .{name} = {value}, \\\n" for name, value in fields.items()),
    )
