"""A first scenario for a site's files, with comments that say what to settle next."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rnp_ros.formats.documents import parse_fields
from rnp_ros.formats.scenario import FORMAT, scenario_from
from rnp_ros.formats.scenario_nodes import position_of
from rnp_ros.formats.site_data.nodes import read_nodes, simulation_in
from rnp_ros.formats.site_data.records import NodeRecord, Source, Survey
from rnp_ros.formats.site_data.surveys import read_survey
from rnp_ros.formats.site_data.table_files import load
from rnp_ros.formats.sources import name_from
from rnp_ros.formats.yaml_text import flow_yaml
from rnp_ros.network.curve_fit import fit_quality, samples_of
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Datum, Routing, Scenario
from rnp_ros.network.wording import counted, quote, suggestion

_log = logging.getLogger(__name__)

_BASE_NAME = re.compile("gateway|base|sink|^gw", re.IGNORECASE)
_ASSUMED_RATE = 64  # a packet a second
_RETRIES = 3  # the default of IEEE 802.15.4
_RETRY_WAIT = 0.016  # seconds; a few frames long, so that two hidden senders fall out of step
_SENSORS_PER_RELAY = 10
_COMMENT_COLUMN = 32


@dataclass(frozen=True)
class Givens:
    """The files, and whatever else the user has said."""

    nodes: Source | None = None
    links: Source | None = None
    map: Path | None = None
    bases: Sequence[str] = ()
    rate: float | None = None
    range: float | None = None
    relays: int | None = None
    datum: Datum | None = None


def draft_scenario(givens: Givens, path: Path) -> str:
    """The text of a scenario that is to be saved at `path`. It has been read back, so it loads."""
    draft = _Draft(givens, path)
    text = "".join(draft.network())
    # What the files leave open shows only once they are read together.
    scenario = scenario_from(parse_fields(path, text))
    text += "".join(draft.settings(scenario))
    for assumption in draft.assumptions:
        _log.warning(f"assumed {assumption}")
    return text


class _Draft:
    def __init__(self, givens: Givens, path: Path) -> None:
        self._givens, self._folder = givens, path.parent
        self.assumptions: list[str] = []
        survey = read_survey(givens.links) if givens.links else Survey({})
        if givens.nodes is not None:
            records = read_nodes(givens.nodes)
        elif givens.links is not None:
            records = [NodeRecord("", name) for name in _sinks_first(survey)]
        else:
            raise InputError("give a table of nodes, or a survey with --links, or both")
        self._records = survey.named_as({record.id for record in records}).with_roles(records)
        self._is_mesh = bool(survey.roles)  # only a network's own map gives roles
        self._cooja = givens.nodes and simulation_in(givens.nodes, load(givens.nodes))
        self._bases = list(givens.bases) or [r.id for r in self._records if r.role is Role.BASE]
        ids = [record.id for record in self._records]
        for name in givens.bases:
            if name not in ids:
                raise InputError(f"--base: unknown node {quote(name)}; {suggestion(name, ids)}")
        self._has_base = bool(self._bases)
        self._bases = self._bases or [next(filter(_BASE_NAME.search, ids), ids[0])]

    def network(self) -> Iterator[str]:
        """The keys that a scenario cannot load without. It ends inside `radio`."""
        givens = self._givens
        yield "# Metres, seconds and bytes/s. Paths are relative to this file.\n"
        yield "# Mend what is marked ASSUMED, and then run `rnp check` on it.\n"
        yield f"format: {FORMAT}\n\n"
        if givens.nodes:
            yield _line("nodes", self._source(givens.nodes), counted(len(self._records), "node"))
        if givens.links:
            yield _line("links", self._source(givens.links), "they override the distance curve")
        if givens.map:
            yield _line(
                "map", name_from(self._folder, givens.map), "walls weaken links, and stop robots"
            )
        if datum := self._datum():
            yield _line("datum", vars(datum), "where x = 0, y = 0 is; x runs east, y north")
        if not self._has_base:
            yield self._assumed("bases", self._bases, "the base stations", "--base")
        elif givens.bases:
            yield _line("bases", self._bases, "the base stations")
        yield from self._rate()
        if self._is_mesh:
            yield _line("routing", Routing.MESH.value, "the network picks its own routes")
        yield "\nradio:\n"
        yield from self._range()
        yield from self._cooja_losses()

    def settings(self, scenario: Scenario) -> Iterator[str]:
        radio = scenario.radio
        if quality := fit_quality(radio, samples_of(scenario)):
            kind = "fitted to the survey" if radio.delivery_by_distance else "typical for the range"
            yield f"  # Links that were not measured follow a distance curve {kind};\n"
            yield f"  # {quality}.\n"
            if not self._stated_range():
                yield _line("  # range", radio.range, "where the curve falls to min_delivery")
        yield _line("  packet_bytes", radio.packet_bytes, "")
        yield _line("  retries", _RETRIES, "link-layer retransmissions")
        yield _line("  retry_wait", _RETRY_WAIT, "the longest random wait before each of them")
        if scenario.measured:
            yield _line("  min_delivery", radio.min_delivery, "weaker measured links are not used")
        if scenario.site_map:
            yield _line("  wall_loss", radio.wall_loss, "dB for each wall crossed")
        yield "\nrelays:\n"
        yield from self._relays(scenario)
        base = scenario.bases[0]
        x, y, _ = (round(value, 1) for value in base.position or (0, 0, 0))
        gateways = (
            "\n# For `rnp run`: serial://DEVICE, tcp://HOST:PORT or sf://HOST:PORT for each base.\n"
            f"# gateways:\n#   {flow_yaml(base.id)}: serial:///dev/ttyUSB0?baud=115200\n"
        )
        events = (
            "\n# For `rnp demo`, in simulated seconds.\n"
            f"# events:\n#   - {flow_yaml({'at': 180, 'fail_node': scenario.sensors[0].id})}\n"
        )
        commands = "`rnp run`" if self._is_mesh else "`rnp demo` and `rnp run`"
        yield (
            f"\n# For {commands}. A name is a ROS namespace; x, y is home.\n"
            f"# robots:\n#   - {flow_yaml({'name': 'robot1', 'x': x + 1, 'y': y})}\n"
            f"{'' if self._is_mesh else gateways + events}"
        )

    def _rate(self) -> Iterator[str]:
        meaning = "bytes/s for each sensor without a rate of its own"
        sensors = [r for r in self._records if r.role in (None, Role.SENSOR)]
        if self._givens.rate is not None:
            yield _line("rate", self._givens.rate, meaning)
        elif any(record.rate is None and record.id not in self._bases for record in sensors):
            yield self._assumed("rate", _ASSUMED_RATE, meaning, "--rate")

    def _range(self) -> Iterator[str]:
        meaning = "the longest usable link, in metres"
        if reach := self._stated_range():
            yield _line("  range", reach, meaning)
        elif self._givens.links is None:
            yield self._assumed("  range", self._likely_range(), meaning, "--range")

    def _stated_range(self) -> float | None:
        return self._givens.range or (self._cooja.range if self._cooja else None)

    def _cooja_losses(self) -> Iterator[str]:
        if not self._cooja:
            return
        if self._cooja.range is None and self._cooja.medium:
            _log.warning(f"Cooja's radio medium {quote(self._cooja.medium)} is not used")
        elif curve := self._cooja.curve(self._stated_range() or 0):
            yield _line("  delivery_by_distance", curve, "from Cooja's success ratios")

    def _likely_range(self) -> float:
        """Twice the usual gap between neighbours, which were placed so as to connect."""
        datum = self._datum()
        points = {position_of(record, datum) for record in self._records if record.is_located}
        if len(points) < 2:
            raise InputError(
                f"{self._records[0].location}: needs positions, or a survey with --links"
            )
        tree = KDTree(np.array(list(points)))
        return float(f"{2 * np.median(tree.query(tree.data, 2)[0][:, 1]):.2g}")

    def _relays(self, scenario: Scenario) -> Iterator[str]:
        relays, count = scenario.relays, self._givens.relays
        meaning = "at most; with no count, one for each robot"
        if relays.grid is None and not relays.sites:
            lack = "radio.range" if scenario.has_positions else "positions"
            yield f"  # With no {lack} there is no grid, so name the nodes that are relay sites.\n"
            yield _line("  # count", count or 1, meaning)
            yield _line("  # sites", [scenario.sensors[-1].id], "")
            _log.warning(f"with no {lack}, relays need `relays.sites`; list them in the scenario")
            return
        if count is None:
            count = max(1, round(len(scenario.sensors) / _SENSORS_PER_RELAY))
            yield self._assumed("  count", count, meaning, "--relays")
        else:
            yield _line("  count", count, meaning)
        if relays.grid:
            grid = {"spacing": relays.grid.spacing, "hull": relays.grid.hull}
            yield _line("  grid", grid, "hull keeps the sites between the nodes")
        yield _line("  height", relays.height, "z of a carried relay's antenna")

    def _datum(self) -> Datum | None:
        fixes = {record.id: record.lat_lon for record in self._records if record.lat_lon}
        if self._givens.datum or not fixes:
            return self._givens.datum
        if self._givens.map:
            raise InputError(
                f"{self._givens.map}: to put latitudes and longitudes on this map, "
                "say where its x = 0, y = 0 is with --datum"
            )
        return Datum(*fixes[self._bases[0]])

    def _source(self, source: Source) -> str | dict[str, Any]:
        options = {key: value for key, value in vars(source).items() if value and key != "path"}
        name = name_from(self._folder, source.path)
        return {"file": name, **options} if options else name

    def _assumed(self, key: str, value: Any, meaning: str, option: str) -> str:
        self.assumptions.append(f"`{key.strip()}: {flow_yaml(value)}`; edit it, or give {option}")
        return _line(key, value, f"ASSUMED: {meaning}")


def _sinks_first(survey: Survey) -> list[str]:
    """The surveyed nodes, with the likeliest base station first: most links in, fewest out."""
    balance = dict.fromkeys(survey.ids, 0.0)
    for (sender, receiver), delivery in survey.delivery.items():
        balance[sender] += delivery
        balance[receiver] -= delivery
    return sorted(balance, key=balance.__getitem__)


def _line(key: str, value: Any, comment: str) -> str:
    setting = f"{key}: {flow_yaml(value)}"
    return f"{setting:{_COMMENT_COLUMN - 2}}  # {comment}\n" if comment else f"{setting}\n"
