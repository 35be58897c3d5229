"""Nav2 maps: a YAML file and the image that it names, read as Jazzy's map server reads them."""

import dataclasses
import difflib
import json
import logging
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from rnp_ros.formats.documents import read_document
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Flags, Point
from rnp_ros.network.site_map import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Polygon, SiteMap

_log = logging.getLogger(__name__)

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
# Pillow's names; PPM covers PGM. Of the formats left out, some would start other programs.
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_FINEST, _COARSEST = 0.001, 100.0  # metres a cell
_TRUTH = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def read_map(
    path: Path, keep_out_masks: Iterable[Path] = (), keep_out_polygons: Iterable[Polygon] = ()
) -> SiteMap:
    """Read a map. Each mask is a map too, as for Nav2's keep-out filter, on a grid of its own."""
    site_map = _read(Path(path))
    masks = tuple(_read(Path(mask)) for mask in keep_out_masks)
    for mask in masks:
        if not dataclasses.replace(site_map, keep_out_masks=(mask,)).keep_out.any():
            _log.warning("%s: the mask closes no part of the map %s", mask.source, path)
    polygons = tuple(_polygon(path, k, corners) for k, corners in enumerate(keep_out_polygons, 1))
    return dataclasses.replace(site_map, keep_out_masks=masks, keep_out_polygons=polygons)


def map_files(site_map: SiteMap, image_name: str) -> tuple[str, bytes]:
    """The YAML text and the PGM image of a map, as Nav2's map saver writes them."""
    grey = np.select([site_map.occupied, site_map.free], [0, 254], 205).astype(np.uint8)
    height, width = grey.shape
    text = (
        f"image: {json.dumps(image_name, ensure_ascii=False)}\nmode: trinary\n"
        f"resolution: {site_map.resolution}\n"
        f"origin: [{site_map.origin.x}, {site_map.origin.y}, 0.0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return text, f"P5\n{width} {height}\n255\n".encode() + grey[::-1].tobytes()


def _read(path: Path) -> SiteMap:
    keys = _keys(path)
    resolution = _number(path, "resolution", keys["resolution"], _FINEST, _COARSEST)
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise InputError(f"{path}: origin: must be a list of three numbers, [x, y, yaw]")
    x, y, yaw = (_number(path, "origin", value) for value in keys["origin"])
    if abs(math.remainder(yaw, math.tau)) > 1e-3:
        _log.warning(
            "%s: the origin's yaw of %g is ignored, as Nav2's costmaps ignore it", path, yaw
        )
    mode = str(keys.get("mode", "trinary")).lower()
    if mode not in _MODES:
        raise InputError(f"{path}: mode: {keys['mode']!r} is not trinary, scale or raw")

    meaning = _meaning_of_greys(path, keys, mode)
    grey, see_through = _pixels(path, keys["image"])
    cells = meaning[grey]
    if mode != "raw":
        cells[see_through] = UNKNOWN
    return SiteMap(np.ascontiguousarray(cells[::-1]), resolution, Point(x, y), source=path)


def _keys(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: is a map's image; name the YAML file that gives its scale")
    keys = read_document(path)
    if not isinstance(keys, Mapping):
        raise InputError(f"{path}: is not a Nav2 map, which has the keys {', '.join(_REQUIRED)}")
    unknown = [str(key) for key in keys if key not in (*_REQUIRED, "mode")]
    for key in _REQUIRED:
        if keys.get(key) is None:
            near = difflib.get_close_matches(key, unknown, 1)
            hint = f"; is {near[0]!r} a misspelling?" if near else ""
            raise InputError(f"{path}: a Nav2 map needs a value for {key!r}{hint}")
    for key in unknown:
        _log.warning("%s: the key %r is ignored, as Nav2's map server ignores it", path, key)
    return keys


def _number(path: Path, key: str, value: Any, low: float = -1e9, high: float = 1e9) -> float:
    try:
        number = float(str(value))
    except ValueError:
        raise InputError(f"{path}: {key}: {value!r} is not a number") from None
    if not low <= number <= high:
        raise InputError(f"{path}: {key}: {value} is not between {low:g} and {high:g}")
    return number


def _meaning_of_greys(path: Path, keys: Mapping[str, Any], mode: str) -> NDArray[np.int8]:
    """The cell value for each of the 256 greys."""
    negate = _TRUTH.get(str(keys["negate"]).lower())
    if negate is None:
        raise InputError(f"{path}: negate: {keys['negate']!r} is not 0, 1, true or false")
    free = _number(path, "free_thresh", keys["free_thresh"], 0, 1)
    occupied = _number(path, "occupied_thresh", keys["occupied_thresh"], 0, 1)
    if mode == "raw":
        return np.r_[np.arange(OCCUPIED + 1), np.full(255 - OCCUPIED, UNKNOWN)].astype(np.int8)
    if free > occupied:
        _log.warning("%s: free_thresh is above occupied_thresh; are the two swapped?", path)

    # In single precision, so that a grey right on a threshold falls as it does in Nav2.
    shade = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = shade if negate else np.float32(1) - shade
    meaning = np.full(256, UNKNOWN, np.int8)
    if mode == "scale" and free < occupied:
        share = np.clip((occupancy - free) / (occupied - free), 0, 1)
        meaning[:] = np.floor(share * OCCUPIED + 0.5)
    meaning[occupancy >= np.float32(occupied)] = OCCUPIED
    meaning[occupancy <= np.float32(free)] = FREE
    return meaning


def _pixels(path: Path, name: Any) -> tuple[NDArray[np.uint8], Flags]:
    """Each pixel's grey, and whether it is less than opaque."""
    file = path.parent / str(name)
    place = f"{path}: image: {file}"
    try:
        if not file.is_file():
            raise InputError(f"{place} {'is not a file' if file.exists() else 'does not exist'}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(file, formats=_IMAGE_FORMATS)
        with image:
            if image.width * image.height > MAX_CELLS:
                raise Image.DecompressionBombError
            return _grey_and_transparency(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(
            f"{place} has more than {MAX_CELLS:,} pixels; crop it or use a coarser resolution"
        ) from None
    except UnidentifiedImageError:
        raise InputError(f"{place} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises all three for damaged files
        raise InputError(f"{place} cannot be read, and may be cut short: {error}") from None


def _grey_and_transparency(image: Image.Image) -> tuple[NDArray[np.uint8], Flags]:
    if image.mode.startswith("I"):  # 16 bits, which `convert` would clip and not scale
        deep = np.asarray(image)
        grey = np.clip(deep / 257 + 0.5, 0, 255).astype(np.uint8)
        return grey, deep == image.info.get("transparency", -1)
    if "A" in image.getbands() or "transparency" in image.info:
        grey, alpha = map(np.asarray, image.convert("RGBA").convert("LA").split())
        return grey, alpha < 255
    grey = np.asarray(image.convert("L"))
    return grey, np.zeros(grey.shape, bool)


def _polygon(path: Path, number: int, corners: Polygon) -> Polygon:
    place = f"keep-out polygon {number}"
    if len(corners) < 3 or any(len(corner) < 2 for corner in corners):
        raise InputError(f"{path}: {place} needs at least three corners, each [x, y]")
    return tuple((_number(path, place, x), _number(path, place, y)) for x, y, *_ in corners)
