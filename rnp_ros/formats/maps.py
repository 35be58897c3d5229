"""Nav2 maps: a YAML file and the image that it names, read as Jazzy's map server reads them."""

import dataclasses
import logging
import math
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from rnp_ros.formats.documents import read_fields
from rnp_ros.formats.fields import Field, Section
from rnp_ros.formats.limits import MAX_METRES
from rnp_ros.formats.yaml_text import flow_yaml
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Flags, Point
from rnp_ros.network.site_map import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Polygon, SiteMap
from rnp_ros.network.wording import quote, suggestion

_log = logging.getLogger(__name__)

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
# Pillow's names; PPM covers PGM. Of the formats left out, some would start other programs.
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_FINEST, _COARSEST = 0.001, 100.0  # metres a cell
_SAVED_GREYS = np.array([0, 254, 205], np.uint8)  # occupied, free and unknown
_STRIP_PIXELS = 1_000_000  # converted at once, as deep and colour images take 24 bytes each


def read_map(
    path: Path, keep_out_masks: Iterable[Path] = (), keep_out_polygons: Iterable[Polygon] = ()
) -> SiteMap:
    """Read a map. Each mask is a map too, as for Nav2's keep-out filter, on a grid of its own."""
    site_map = _read(Path(path))
    masks = tuple(_read(Path(mask)) for mask in keep_out_masks)
    for mask in masks:
        if not dataclasses.replace(site_map, keep_out_masks=(mask,)).keep_out.any():
            _log.warning("%s: the mask closes no part of the map %s", mask.source, path)
    polygons = tuple(keep_out_polygons)
    return dataclasses.replace(site_map, keep_out_masks=masks, keep_out_polygons=polygons)


def map_files(site_map: SiteMap, image_name: str) -> tuple[str, bytes]:
    """The YAML text and the PGM image of a map, as Nav2's map saver writes them."""
    grey = np.select([site_map.occupied, site_map.free], list(_SAVED_GREYS[:2]), _SAVED_GREYS[2])
    height, width = grey.shape
    values = (image_name, site_map.resolution, site_map.origin, 0, 0.65, 0.196, "trinary")
    text = "".join(f"{key}: {flow_yaml(value)}\n" for key, value in zip(_KEYS, values, strict=True))
    return text, f"P5\n{width} {height}\n255\n".encode() + grey[::-1].tobytes()


def _read(path: Path) -> SiteMap:
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: is a map's image; name the YAML file that gives its scale")
    keys = read_fields(path).section()
    if not keys.keys() & _KEYS:
        raise InputError(f"{path}: is not a Nav2 map, which has the keys {', '.join(_KEYS)}")
    for key in [key for key in keys if key not in _KEYS]:
        location, hint = keys[key].location, suggestion(key, _KEYS)
        _log.warning("%s: unknown key %s, which Nav2 ignores too; %s", location, quote(key), hint)

    resolution = keys["resolution"].number(_FINEST, _COARSEST)
    x, y, yaw = (v.number(-MAX_METRES, MAX_METRES) for v in keys["origin"].row("x", "y", "yaw"))
    if abs(math.remainder(yaw, math.tau)) > 1e-3:
        location = keys["origin"].location
        _log.warning("%s: the yaw of %g is ignored, as Nav2's costmaps ignore it", location, yaw)
    mode = keys["mode"].text().lower() if "mode" in keys else "trinary"
    if mode not in _MODES:
        raise keys["mode"].error(f"unknown mode {quote(mode)}; {suggestion(mode, _MODES)}")

    meaning = _meaning_of_greys(keys, mode)
    grey, see_through = _pixels(keys["image"])
    cells = meaning[grey]
    if mode != "raw":
        cells[see_through] = UNKNOWN
    return SiteMap(np.ascontiguousarray(cells[::-1]), resolution, Point(x, y), source=path)


def _meaning_of_greys(keys: Section, mode: str) -> NDArray[np.int8]:
    """The cell value for each of the 256 greys."""
    flag = keys["negate"]
    negate = flag.flag() if flag.text().isalpha() else flag.integer() != 0
    free, occupied = keys["free_thresh"].number(0, 1), keys["occupied_thresh"].number(0, 1)
    if mode == "raw":
        return np.r_[np.arange(OCCUPIED + 1), np.full(255 - OCCUPIED, UNKNOWN)].astype(np.int8)
    if free > occupied:
        _log.warning(
            "%s: is above occupied_thresh; are they swapped?", keys["free_thresh"].location
        )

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


def _pixels(name: Field) -> tuple[NDArray[np.uint8], Flags]:
    """Each pixel's grey, and whether it is less than opaque."""
    file = name.path()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(file, formats=_IMAGE_FORMATS)
        with image:
            if image.width * image.height > MAX_CELLS:
                raise Image.DecompressionBombError
            grey, see_through = (np.empty(image.size[::-1], kind) for kind in (np.uint8, bool))
            rows = max(1, _STRIP_PIXELS // image.width)
            for top in range(0, image.height, rows):
                box = 0, top, image.width, min(top + rows, image.height)
                strip = slice(top, top + rows)
                grey[strip], see_through[strip] = _grey_and_transparency(image.crop(box))
            return grey, see_through
    except Image.DecompressionBombError:
        cause = f"has more than {MAX_CELLS:,} pixels; crop it, or use a coarser resolution"
    except UnidentifiedImageError:
        cause = "is not a PGM, PNG, BMP, JPEG, TIFF or GIF image"
    except PermissionError:
        cause = "cannot be read: no permission"
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises all three
        cause = f"is damaged or cut short ({error})"
    raise name.error(f"{file} {cause}")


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
