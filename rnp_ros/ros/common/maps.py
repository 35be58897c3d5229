"""A site map from the `map` topic."""

import logging
import math

import numpy as np
from nav_msgs.msg import OccupancyGrid

from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.site_map import MAX_CELLS, OCCUPIED, UNKNOWN, SiteMap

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
