"""Listens to the gateways for a while, to tell what is wrong before anything runs."""

import time
from collections.abc import Mapping
from contextlib import ExitStack, closing

from rnp_ros.gateway.base_check import JOIN_TIME
from rnp_ros.gateway.findings import Finding
from rnp_ros.gateway.installer import Installer
from rnp_ros.gateway.setup_check import SetupCheck
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.wording import listing
from rnp_ros.transports.gateway_link import GatewayLink

LISTENING_TIME = JOIN_TIME + 10.0  # seconds in which every mistake shows
_OPENING_TIME = 2.0  # seconds that a link may take to open, or to open again
_POLL_PERIOD = 0.01  # seconds


def examine_gateways(
    scenario: Scenario, urls: Mapping[str, str], key: bytes | None, seconds: float = LISTENING_TIME
) -> list[Finding]:
    """Call the roll, and judge the answers. It installs no table, so no route changes.

    `urls` go by base station. Nothing else may be using these gateways. A base station's
    silence takes time to judge, so with fewer `seconds` some mistakes go unnamed.
    """
    addresses, setup = radio_addresses(scenario), SetupCheck(scenario, key)
    installer = Installer([addresses[base] for base in urls], 0, key)
    with ExitStack() as stack:
        links = {base: stack.enter_context(closing(GatewayLink(url))) for base, url in urls.items()}
        by_address = {addresses[base]: link for base, link in links.items()}
        open_at: dict[str, float] = {}
        start = now = time.monotonic()
        while now - start < seconds:
            all_failed = not open_at and all(link.last_error for link in links.values())
            if all_failed and now - start > _OPENING_TIME:
                break
            time.sleep(_POLL_PERIOD)
            before, now = now, time.monotonic()
            for base, link in links.items():
                for packet in link.poll(now):
                    installer.receive(addresses[base], packet, now)
                    setup.receive(base, packet)
                installer.set_connected(addresses[base], link.connected)
            counts = {base: link.counts for base, link in links.items() if link.connected}
            setup.listened(now - before, counts)
            open_at |= dict.fromkeys(counts, now)
            for address, packet in installer.poll(now):
                by_address[address].send(packet)
        # A link on which nothing answers is opened again and again, and is not down for that.
        up = {base for base, at in open_at.items() if now - at < _OPENING_TIME}
        found = [
            setup.gateway(base, None if base in up else link.outage) for base, link in links.items()
        ]
    if open_at:
        found += [_roll_call(scenario, setup), *setup.findings()]
        if not setup.has_sizes:
            message = "not checked: readings come once `rnp run` has given the motes their tables"
            found.append(Finding("ok", "packet_bytes", message))
    return found


def _roll_call(scenario: Scenario, setup: SetupCheck) -> Finding:
    unheard, total = setup.unheard, len(scenario.sensors)
    message = f"{total - len(unheard)} of {total} sensors heard"
    if not unheard:
        return Finding("ok", "motes", message)
    remedy = "check their power and addresses; one that sleeps, or needs a relay, is heard later"
    return Finding("warning", "motes", f"{message}; not {listing(unheard)}", remedy)
