"""The two images under a drawing of the network: the floor plan and the heat of congestion."""

import numpy as np
from PIL import Image
from scipy.ndimage import maximum_filter

from rnp_ros.network.nodes import Floats
from rnp_ros.report import style
from rnp_ros.report.scene import Bounds, Scene, View

_FLOOR_PIXELS = 1400  # along the longer side
_WALLS_ACROSS = 500  # walls are thickened until no more than this would fit across the map
_HEAT_PIXELS = 160
_HEAT_LEVELS = 64
_HEAT_PALETTE = [
    channel
    for share in np.linspace(0, 1, _HEAT_LEVELS)
    for channel in style.channels(style.blend(style.HEAT_SCALE, share))
]


def floor_image(scene: Scene) -> tuple[Image.Image, Bounds] | None:
    """The scenario's map and its edges, if it has one that can be drawn to scale."""
    site_map = scene.scenario.site_map
    if site_map is None or not scene.to_scale:
        return None
    kinds = site_map.free.astype(np.uint8)
    kinds[site_map.keep_out] = 2
    kinds[maximum_filter(site_map.occupied, 1 + max(kinds.shape) // _WALLS_ACROSS)] = 3
    image = Image.fromarray(kinds[::-1])
    colours = (style.UNMAPPED, style.FLOOR, style.KEEP_OUT, style.WALL)
    image.putpalette([channel for colour in colours for channel in style.channels(colour)[:3]])
    image = image.convert("RGB")
    image.thumbnail((_FLOOR_PIXELS, _FLOOR_PIXELS), Image.Resampling.BOX)
    return image, Bounds(*site_map.extent)


def heat_image(scene: Scene, view: View) -> Image.Image:
    """The nodes' local flows, blended over the scene's bounds and fading away from the nodes."""
    bounds, positions, nearby = scene.bounds, scene.positions_in(view), view.traffic.nearby
    xs, ys = np.array([positions[name] for name in nearby]).reshape(-1, 2).T
    pixel = max(bounds.width, bounds.height) / _HEAT_PIXELS
    blur = max(0.4 * min(scene.spacing, 25 * pixel), pixel)

    def bells(centres: Floats, start: float, end: float) -> Floats:
        edges = np.linspace(start, end, round(abs(end - start) / pixel) + 1)
        return np.asarray(np.exp(-0.5 * (((edges[1:] + edges[:-1]) / 2 - centres) / blur) ** 2))

    # A Gaussian is a product of one in x and one in y, so a sum of them is a matrix product.
    across = bells(xs[:, None], bounds.left, bounds.right)
    down = bells(ys[:, None], bounds.top, bounds.bottom).T
    weight = down @ across
    flow = (down * [*nearby.values()]) @ across / (weight**3 + 0.1) ** (1 / 3)
    image = Image.fromarray(np.rint(flow / scene.hottest * (_HEAT_LEVELS - 1)).astype(np.uint8))
    image.putpalette(_HEAT_PALETTE, "RGBA")
    return image
