"""Site maps on topics."""

import logging
import math
from array import array
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.site_map import MAX_CELLS, OCCUPIED, UNKNOWN, SiteMap
from rnp_ros.ros.common.conversions import point_to_msg
from rnp_ros.ros.common.runtime import LATCHED, ScenarioNode

_log = logging.getLogger(__name__)


def site_map_from(grid: OccupancyGrid, like: SiteMap | None = None) -> SiteMap:
    """The map in this message, with the keep-out zones of `like`.

    Where nothing has changed, `like` itself is returned, with all that it has worked out.
    """
    info, corner = grid.info, grid.info.origin.position
    if not 0 < len(grid.data) == info.width * info.height:
        raise InputError(f"a map of {info.width} x {info.height} cells has {len(grid.data)} values")
    if len(grid.data) > MAX_CELLS:
        raise InputError(f"a map of {len(grid.data):,} cells is over the limit of {MAX_CELLS:,}")
    if not (0 < info.resolution < math.inf and math.isfinite(corner.x + corner.y)):
        raise InputError("a map needs a positive resolution and a finite origin")
    if abs(info.origin.orientation.z) > 1e-3:
        _log.warning("the map's origin has a yaw, which is ignored, as Nav2's costmaps ignore it")

    cells = np.array(grid.data, np.int8).reshape(info.height, info.width)
    cells[(cells < 0) | (cells > OCCUPIED)] = UNKNOWN
    resolution = float(str(np.float32(info.resolution)))  # 0.05 arrives as 0.0500000007
    origin = Point(corner.x, corner.y)
    if like is None:
        return SiteMap(cells, resolution, origin)
    if (like.resolution, like.origin) == (resolution, origin) and np.array_equal(like.cells, cells):
        return like
    return SiteMap(cells, resolution, origin, like.keep_out_masks, like.keep_out_polygons)


def site_map_to_msg(site_map: SiteMap, header: Header) -> OccupancyGrid:
    """The map without its keep-out zones."""
    grid = OccupancyGrid(header=header, data=array("b", site_map.cells.tobytes()))
    grid.info.height, grid.info.width = site_map.cells.shape
    grid.info.resolution = float(site_map.resolution)
    grid.info.origin.position = point_to_msg(site_map.origin)
    return grid


def follow_map(node: ScenarioNode, on_change: Callable[[Scenario], None]) -> None:
    """Swap the map of the node's scenario for the one on a topic, if one is named."""
    topic = node.setting("map_topic", "", "Topic of a map to use in place of the scenario's.")

    def on_map(grid: OccupancyGrid) -> None:
        def with_map(scenario: Scenario) -> Scenario:
            return replace(scenario, site_map=site_map_from(grid, scenario.site_map))

        try:
            node.scenario = with_map(node.scenario)
        except InputError as error:
            node.get_logger().error(f"refused the map on {topic}: {error}")
            return
        node.amend_scenario = with_map  # so that a reload keeps it
        on_change(node.scenario)

    if topic:
        node.create_subscription(OccupancyGrid, topic, on_map, LATCHED)
