"""Scenario files, in YAML or JSON. docs/scenario.md describes every key."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.fields import Field, Section, check_format
from rnp_ros.formats.limits import MAX_METRES, MAX_NODES
from rnp_ros.formats.scenario_fleet import ROBOT_SETTINGS, read_events, read_gateways, read_robots
from rnp_ros.formats.scenario_nodes import metres, read_network
from rnp_ros.formats.site_data.records import Survey
from rnp_ros.formats.sources import name_from, read_curve
from rnp_ros.formats.yaml_text import block_yaml
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.errors import InputError, errors_at
from rnp_ros.network.nodes import Node, Role
from rnp_ros.network.radio import Radio, Shadowing
from rnp_ros.network.scenario import Grid, Model, Relays, Robot, Routing, Scenario
from rnp_ros.network.walls import without_numba

if TYPE_CHECKING:
    from rnp_ros.network.site_map import SiteMap

_log = logging.getLogger(__name__)

FORMAT = 1

_KEYS = (
    *("format", "name", "nodes", "bases", "rate", "links", "datum"),
    *("radio", "routing", "relays", "model", "map", "robots", "gateways", "events"),
)
_OTHER_FILES_KEYS = ("occupied_thresh", "features", "routes")  # of maps, GeoJSON and plans
_RELAY_KEYS = ("count", "grid", "sites", "height", "robot_radius")
_GRID_STEPS_IN_RANGE = 5  # the paper's 2 m grid for a 10 m radio

_Readers = Mapping[str, Callable[[Field], Any]]
_RADIO: _Readers = {
    "range": lambda field: field.positive(MAX_METRES),
    "packet_bytes": lambda field: field.integer(1, 65535),
    "delivery_by_distance": lambda field: read_curve(field, "distance", 0),
    "min_delivery": lambda field: field.number(0, 1),
    "retries": lambda field: field.integer(0, 255),
    "retry_wait": lambda field: field.number(0, 10),
    "wall_loss": lambda field: field.number(0, 200),
    "path_loss_exponent": lambda field: field.number(1, 10),
    "shadowing": lambda field: _read_shadowing(field),
}
_SHADOWING: _Readers = {
    "deviation": lambda field: field.number(0, 100),
    "distance": lambda field: field.positive(MAX_METRES),
    "seed": lambda field: field.integer(0, 2**32 - 1),
}
_MODEL: _Readers = {
    "capacity": Field.positive,
    "max_local_flow": lambda field: field.number(0),
    "max_in_degree": Field.integer,
    "relay_cost": lambda field: field.number(0),
    "congestion_weight": lambda field: field.number(0),
    "link_quality_weight": lambda field: field.number(0),
}


def read_scenario(path: Path | str) -> Scenario:
    """Raises `InputError`, which names the location, for a mistake in any of its files."""
    return scenario_from(read_fields(path))


def scenario_from(document: Field) -> Scenario:
    """The scenario in a document that has been parsed."""
    if not isinstance(document.value, dict) or document.value.keys() & _OTHER_FILES_KEYS:
        raise document.error("is not a scenario; `rnp init` makes one from tables and maps")
    check_format(document, FORMAT)
    top = document.section(_KEYS)
    radio = Radio(**_read_settings(top, "radio", _RADIO))
    limits = _read_settings(top, "model", _MODEL)
    model = Model(**{"max_local_flow": limits.get("capacity", Model.capacity), **limits})
    relays = top.section("relays", _RELAY_KEYS)
    network = read_network(top, relays)
    if radio.range is None and not network.survey.delivery:
        raise top.get("radio", document).error("needs `radio.range` in metres, or measured `links`")
    robots = read_robots(top, network)
    scenario = Scenario(
        nodes=network.nodes,
        radio=radio,
        relays=Relays(sites=network.sites, height=network.relay_height),
        model=model,
        measured=network.survey.delivery,
        site_map=_read_map(top["map"]) if "map" in top else None,
        robots=robots,
        events=read_events(top, network, robots),
        gateways=read_gateways(top["gateways"], network) if "gateways" in top else {},
        datum=network.datum,
        name=top["name"].id() if "name" in top else document.file.stem,
        files=(document.file, *_named_files(top, relays)),
        routing=top["routing"].member(Routing, "routing") if "routing" in top else Routing.STATIC,
        survey=_table_path(top.get("links")),
    )
    with errors_at(document.location):
        radio_addresses(scenario)
    if scenario.measured and any(node.position for node in scenario.nodes):
        # Launch files read scenarios too, on the system's Python, where numba may not load.
        with without_numba():
            scenario = _with_fitted_radio(top["links"], scenario, network.survey)
    return replace(scenario, relays=_read_relays(relays, scenario))


def _with_fitted_radio(field: Field, scenario: Scenario, survey: Survey) -> Scenario:
    from rnp_ros.network import curve_fit, links  # they load SciPy

    if survey.exhaustive:
        # Unlisted pairs count as 0 here, or only the lucky long links would enter the fit.
        surveyed = set(survey.ids) - survey.unasked
        nodes = [node for node in scenario.nodes + scenario.relays.sites if node.id in surveyed]
        longest = curve_fit.samples_of(scenario).distance.max(initial=0)
        pairs = links.pairs_within(scenario, nodes, max(longest, scenario.radio.range or 0))
        silent = {(nodes[i].id, nodes[j].id): 0.0 for i, j in zip(*pairs[:2], strict=True)}
        scenario = replace(scenario, measured=silent | survey.delivery)
    samples = curve_fit.samples_of(scenario)
    radio = curve_fit.fitted_radio(scenario.radio, samples)
    quality = curve_fit.fit_quality(radio, samples)
    if quality and quality.is_poor and radio.curve != scenario.radio.curve:
        # The survey may list only a few bad links, so a stated range beats a poor fit.
        keep = scenario.radio.range is not None
        _log.warning(
            f"{field.location}: a distance curve fits this survey poorly: {quality}. "
            + ("The typical curve is used" if keep else "Check that ids and positions match")
        )
        if keep:
            return scenario
    return replace(scenario, radio=radio)


def _named_files(top: Section, relays: Section) -> Iterator[Path]:
    """The tables, maps and images behind a scenario, which no output may replace."""
    tables = top.get("nodes"), top.get("links"), relays.get("sites")
    yield from filter(None, map(_table_path, tables))
    for path in _map_paths(top["map"]) if "map" in top else []:
        yield from (path, read_fields(path).section()["image"].path())


def _table_path(field: Field | None) -> Path | None:
    if field is None or isinstance(field.value, list):
        return None
    return (field if isinstance(field.value, str) else field.section()["file"]).path()


def _read_settings(top: Section, key: str, readers: _Readers) -> dict[str, Any]:
    return {name: readers[name](field) for name, field in top.section(key, readers).items()}


def _read_shadowing(field: Field) -> Shadowing:
    entry = field.section(_SHADOWING)
    return Shadowing(**{key: _SHADOWING[key](entry[key]) for key in ("deviation", *entry)})


def _read_relays(entry: Section, scenario: Scenario) -> Relays:
    relays, reach = scenario.relays, scenario.radio.range
    count = entry["count"].integer(0, MAX_NODES) if "count" in entry else len(scenario.robots)
    if "robot_radius" in entry:
        relays = replace(relays, robot_radius=entry["robot_radius"].number(0, 100))
    if "grid" in entry and relays.sites:
        raise entry["grid"].error("relays stand on a grid or on listed sites, not both")

    if relays.sites or ("sites" in entry and "grid" not in entry):
        return replace(relays, count=count)
    if scenario.has_positions and reach is not None:
        grid = _read_grid(entry.section("grid", ("spacing", "hull", "adaptive")), reach)
        return replace(relays, count=count, grid=grid)
    if count or "grid" in entry:
        lack = "a position for every node"
        if scenario.has_positions:
            lack = "`radio.range`, as too few measured links reach `min_delivery` to tell it"
        raise entry.field.error(f"a grid of relay sites needs {lack}; or list `relays.sites`")
    return relays


def _read_grid(entry: Section, reach: float) -> Grid:
    hull = entry["hull"].flag() if "hull" in entry else True
    if "adaptive" not in entry:
        spacing = entry["spacing"].positive() if "spacing" in entry else _default_spacing(reach)
        return Grid(spacing, hull)
    if "spacing" in entry:
        raise entry["spacing"].error("a grid has a `spacing` or is `adaptive`, not both")
    adaptive = entry.section("adaptive", ("min", "max"))
    finest = adaptive["min"].positive()
    return Grid(finest, hull, adaptive["max"].number(finest))


def _default_spacing(reach: float) -> float:
    """Rounded down to 1, 2 or 5 times a power of ten, so that sites have tidy coordinates."""
    digits, _, exponent = f"{reach / _GRID_STEPS_IN_RANGE:e}".partition("e")
    return float(f"{max(step for step in (1, 2, 5) if step <= float(digits))}e{exponent}")


def _read_map(field: Field) -> "SiteMap":
    from rnp_ros.formats.maps import read_map  # loads an image library

    path, *masks = _map_paths(field)
    polygons = [] if isinstance(field.value, str) else field.section().listed("keep_out_polygons")
    return read_map(path, masks, [_read_polygon(item) for item in polygons])


def _map_paths(field: Field) -> list[Path]:
    """The map's YAML file, and then those of its masks."""
    if isinstance(field.value, str):
        return [field.path()]
    entry = field.section(("file", "keep_out_masks", "keep_out_polygons"))
    masks = entry["keep_out_masks"].one_or_more() if "keep_out_masks" in entry else []
    return [name.path() for name in (entry["file"], *masks)]


def _read_polygon(field: Field) -> list[tuple[float, float]]:
    corners = [(metres(x), metres(y)) for x, y in (item.row("x", "y") for item in field.items())]
    if len(set(corners)) < 3:
        raise field.error("a polygon needs at least three different corners")
    return corners


def scenario_text(scenario: Scenario, folder: Path = Path()) -> str:
    """YAML that reads back from `folder` as the same scenario, with nodes and links inline."""
    relays = scenario.relays
    document = {
        "format": FORMAT,
        "name": scenario.name,
        "datum": scenario.datum and asdict(scenario.datum),
        "radio": asdict(scenario.radio) | {"retry_wait": scenario.radio.retry_wait or None},
        "routing": None if scenario.routing is Routing.STATIC else scenario.routing.value,
        "relays": {
            "count": relays.count,
            "height": relays.height,
            "robot_radius": relays.robot_radius,
            "grid": relays.grid and _grid_entry(relays.grid),
            "sites": None if relays.grid else [_node_entry(site, relays) for site in relays.sites],
        },
        "model": asdict(scenario.model),
        "map": scenario.site_map and _map_entry(scenario.site_map, folder),
        "robots": [_robot_entry(robot) for robot in scenario.robots],
        "gateways": dict(scenario.gateways),
        "events": [
            {**vars(event), "set_rate": dict(event.set_rate) or None} for event in scenario.events
        ],
        "nodes": [_node_entry(node, relays) for node in scenario.nodes],
        "links": [[*pair, delivery] for pair, delivery in scenario.measured.items()],
    }
    return block_yaml({key: value for key, value in document.items() if value})


def _map_entry(site_map: "SiteMap", folder: Path) -> dict[str, Any]:
    def name_of(part: "SiteMap") -> str:
        if part.source is None:
            raise InputError("a map that came from no file cannot be written")
        return name_from(folder, part.source)

    return {
        "file": name_of(site_map),
        "keep_out_masks": [name_of(mask) for mask in site_map.keep_out_masks] or None,
        "keep_out_polygons": list(site_map.keep_out_polygons) or None,
    }


def _grid_entry(grid: Grid) -> dict[str, Any]:
    if grid.max_spacing is None:
        return {"spacing": grid.spacing, "hull": grid.hull}
    return {"adaptive": {"min": grid.spacing, "max": grid.max_spacing}, "hull": grid.hull}


def _robot_entry(robot: Robot) -> dict[str, Any]:
    settings = {key: getattr(robot, key) for key in ROBOT_SETTINGS}
    return {"name": robot.name, "x": robot.home.x, "y": robot.home.y, **settings}


def _node_entry(node: Node, relays: Relays) -> dict[str, Any]:
    x, y, z = node.position or (None, None, None)
    return {
        "id": node.id,
        "role": None if node.role is Role.RELAY else node.role.value,
        "x": x,
        "y": y,
        "z": None if z == (relays.height if node.role is Role.RELAY else 0) else z,
        "rate": node.rate if node.role is Role.SENSOR else None,
        "address": node.address,
        "sleeps": node.sleeps or None,
    }
