"""A scenario in words: what it means, who is cut off and what looks wrong."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from rnp_ros.network.connectivity import hops_from_base, hops_to_base, out_of_reach
from rnp_ros.network.curve_fit import fit_quality, samples_of
from rnp_ros.network.ieee802154 import MAX_PAYLOAD_BYTES
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Flags, Node, Point, Role, coordinates
from rnp_ros.network.scenario import Routing, Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.network.wording import counted, some

_TINY_FIELD = 0.02  # of the range


class Review:
    """What `rnp check` prints."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._sites = candidate_sites(scenario)
        self._links = find_links(scenario, scenario.nodes)
        self._hops = hops_to_base(scenario.nodes, self._links)

    def facts(self) -> Iterator[tuple[str, str]]:
        """What was understood, by topic."""
        scenario = self._scenario
        bases = f"{counted(len(scenario.bases), 'base station')} ({_ids(scenario.bases)})"
        yield "Nodes", f"{counted(len(scenario.sensors), 'sensor')}, {bases}"
        if asleep := [sensor for sensor in scenario.sensors if sensor.sleeps]:
            yield "Sleeping", f"{counted(len(asleep), 'sensor')}, never forwarding: {_ids(asleep)}"
        yield "Positions", self._positions()
        if datum := scenario.datum:
            yield (
                "Datum",
                f"x = 0, y = 0 is at latitude {datum.latitude}, longitude {datum.longitude}",
            )
        rates = [sensor.rate for sensor in scenario.sensors]
        yield "Traffic", f"{sum(rates):,.10g} bytes/s in all, {_span(rates)} a sensor"
        yield from self._radio()
        if site_map := scenario.site_map:
            left, right, bottom, top = site_map.extent
            extent = f"x {_span([left, right])} m, y {_span([bottom, top])} m"
            yield "Map", f"{extent}; a wall costs {scenario.radio.wall_loss:g} dB"
        if scenario.routing is Routing.MESH:
            yield "Routing", "mesh: the network picks its own routes"
        yield "Relays", self._relays()
        yield "Robots", some(robot.name for robot in scenario.robots) or "none"
        for base, url in scenario.gateways.items():
            yield "Gateway", f"{base} at {url}"
        if events := scenario.events:
            yield "Events", f"{len(events)}, at {_span([event.at for event in events])} s"
        yield "Cut off", self._cut_off()

    def doubts(self) -> Iterator[str]:
        """What is allowed, but probably not meant."""
        for doubts in (self._of_links, self._of_traffic, self._of_relays, self._of_positions):
            yield from doubts()
        scenario = self._scenario
        unlinked = [base for base in scenario.bases if base.id not in scenario.gateways]
        if scenario.gateways and scenario.routing is Routing.MESH:
            yield "`gateways` is not used under `routing: mesh`"
        elif scenario.gateways and unlinked:
            yield f"`gateways` has no entry for {_ids(unlinked)}"

    def _positions(self) -> str:
        located = [node for node in self._scenario.nodes if node.position is not None]
        if not located:
            return "none; only measured links are used"
        axes = zip("xyz", coordinates(located).T, strict=True)
        extent = ", ".join(
            f"{axis} {_span(values.round(2))} m"
            for axis, values in axes
            if axis != "z" or values.any()
        )
        missing = len(self._scenario.nodes) - len(located)
        return f"{extent}; none for {counted(missing, 'node')}" if missing else extent

    def _radio(self) -> Iterator[tuple[str, str]]:
        scenario, radio = self._scenario, self._scenario.radio
        reach = f"range {radio.range:g} m, " if radio.range else ""
        yield "Radio", f"{reach}{radio.packet_bytes}-byte packets, retries {radio.retries}"
        usable = f"{len(self._links.sender):,} usable, counting each direction"
        if scenario.measured:
            good = sum(p > 0 and p >= radio.min_delivery for p in scenario.measured.values())
            usable += (
                f"; {good:,} of {len(scenario.measured):,} measured reach {radio.min_delivery:g}"
            )
        yield "Links", usable
        if radio.range:
            distances = radio.range * np.array([0, 0.5, 1, 1.5])
            points = zip(distances, radio.delivery(distances), strict=True)
            yield "Delivery", ", ".join(f"{p:.2f} at {distance:.4g} m" for distance, p in points)
            if quality := fit_quality(radio, samples_of(scenario)):
                yield "Curve fit", str(quality)

    def _relays(self) -> str:
        relays = self._scenario.relays
        if relays.grid is None and not relays.sites:
            return "none, as there are no sites"
        if relays.grid is None:
            return f"up to {relays.count}, on {counted(len(self._sites), 'listed site')}"
        spacing = _span([relays.grid.spacing, relays.grid.max_spacing or relays.grid.spacing])
        return f"up to {relays.count}, on {counted(len(self._sites), 'site')} of a {spacing} m grid"

    def _cut_off(self) -> str:
        lost = self._sensors(np.isinf(self._hops))
        if not lost:
            return f"nobody; a base station is at most {counted(int(self._hops.max()), 'hop')} away"
        names = ", ".join(sensor.id for sensor in lost)
        return f"{counted(len(lost), 'sensor')} without relays: {names}"

    def _of_the_unreachable(self) -> Iterator[str]:
        scenario, radio = self._scenario, self._scenario.radio
        if self._is_survey_useless():
            yield (
                f"no link is usable: the best delivers {max(scenario.measured.values()):.2g}, and "
                f"`radio.min_delivery` is {radio.min_delivery:g}; is the survey's scale right?"
            )
            return
        if np.isfinite(self._hops).all() or not self._sites:
            return
        lost, height = out_of_reach(scenario, self._sites), scenario.relays.height
        if scenario.relays.grid and radio.range:
            reach = radio.range
            aloft = [n for n in lost if n.position and abs(n.position.z - height) >= reach]
            if aloft:
                yield f"height alone puts {_ids(aloft)} out of range of relays at {height:g} m"
            lost = [node for node in lost if node not in aloft]
        if lost:
            grid = scenario.relays.grid
            remedy = "; try a finer relays.grid, or one with hull: false" if grid else ""
            yield f"even a relay on every site would not connect {_ids(lost)}{remedy}"

    def _is_survey_useless(self) -> bool:
        return bool(self._scenario.measured) and not len(self._links.sender) and not self._sites

    def _of_links(self) -> Iterator[str]:
        nodes, links = self._scenario.nodes, self._links
        yield from self._of_the_unreachable()
        hears = np.bincount(links.receiver, minlength=len(nodes)) > 0
        if deaf := [node for node in compress(nodes, ~hears) if node.role is Role.BASE]:
            yield f"no node has a link to the base station {_ids(deaf)}"
        one_way = self._sensors(np.isfinite(self._hops) & np.isinf(hops_from_base(nodes, links)))
        if one_way and self._scenario.routing is Routing.STATIC:
            yield f"links work one way only, so new tables may not reach {_ids(one_way)}"

    def _of_traffic(self) -> Iterator[str]:
        scenario, capacity = self._scenario, self._scenario.model.capacity
        total = sum(sensor.rate for sensor in scenario.sensors)
        if total == 0:
            yield "no sensor sends anything"
        if total > (most := capacity * len(scenario.bases)):
            yield f"the sensors send {total:,.10g} bytes/s, but the base stations take {most:,.10g}"
        if loud := [sensor for sensor in scenario.sensors if sensor.rate > capacity]:
            yield f"the rate of {_ids(loud)} is above `model.capacity`; rates are in bytes/s"
        if scenario.radio.packet_bytes > MAX_PAYLOAD_BYTES:
            yield f"an 802.15.4 frame holds at most {MAX_PAYLOAD_BYTES} of `radio.packet_bytes`"

    def _of_relays(self) -> Iterator[str]:
        scenario, relays = self._scenario, self._scenario.relays
        if relays.count and not self._sites:
            yield "there is no site where a relay could stand"
        if not relays.count and np.isinf(self._hops).any() and not self._is_survey_useless():
            yield "sensors are cut off, and there are no relays; add `robots` or `relays.count`"
        if 0 < len(scenario.robots) < relays.count:
            yield f"{counted(len(scenario.robots), 'robot')} cannot carry {relays.count} relays"
        usable = {site.id for site in self._sites}
        if closed := [site for site in relays.sites if site.id not in usable]:
            yield f"no robot can stand on, or get to, the listed site {_ids(closed)}"
        if scenario.robots and (nowhere := [s for s in relays.sites if s.position is None]):
            yield f"robots cannot drive to a site with no position: {_ids(nowhere)}"
        if relays.grid and scenario.radio.range:
            gap = np.abs(coordinates(scenario.nodes)[:, 2] - relays.height).min()
            if gap > scenario.radio.range / 2:
                yield f"relays are {gap:.4g} m above or below the nodes; set `relays.height`"
            if relays.grid.spacing > scenario.radio.range:
                yield "the grid is coarser than the range, so relays cannot form a chain"

    def _of_positions(self) -> Iterator[str]:
        scenario = self._scenario
        sharing: dict[Point, list[Node]] = defaultdict(list)
        for node in scenario.nodes:
            if node.position is not None:
                sharing[node.position].append(node)
        if stacked := [node for nodes in sharing.values() if len(nodes) > 1 for node in nodes]:
            yield f"some nodes are at the very same position: {_ids(stacked)}"
        ground = np.unique(np.reshape([point[:2] for point in sharing], (-1, 2)), axis=0)
        if len(ground) > 1 and scenario.radio.range:
            spread = np.median(np.linalg.norm(ground - np.median(ground, axis=0), axis=1))
            if spread < _TINY_FIELD * scenario.radio.range:
                yield (
                    f"most nodes lie within {spread:.2g} m of the middle, but the range is "
                    f"{scenario.radio.range:g} m; are the positions degrees, or in another unit?"
                )
        if scenario.site_map is None:
            return
        left, right, bottom, top = scenario.site_map.extent
        outside = [
            node
            for (x, y, _), nodes in sharing.items()
            if not (left <= x <= right and bottom <= y <= top)
            for node in nodes
        ]
        if outside:
            yield f"the map does not cover {_ids(outside)}; are they in the map's frame?"
        homes = [robot.home for robot in scenario.robots]
        fits = scenario.site_map.usable(homes, scenario.relays.robot_radius, homes)
        if stuck := [robot.name for robot in compress(scenario.robots, ~fits)]:
            yield f"the home of {some(stuck)} is not free space on the map"

    def _sensors(self, chosen: Flags) -> list[Node]:
        return [node for node in compress(self._scenario.nodes, chosen) if node.role is Role.SENSOR]


def _ids(nodes: Iterable[Node]) -> str:
    return some(node.id for node in nodes)


def _span(values: Iterable[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end + 0:.10g}" for end in np.sort(list(values))[[0, -1]]))
