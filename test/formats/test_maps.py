import numpy as np
import pytest
from PIL import Image
from support.floors import floor, two_rooms, write_map

from rnp_ros.formats.maps import read_map
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point

GREYS = np.array([[0, 89, 90, 128, 205, 206, 254]], np.uint8)
TRINARY = [100, 100, -1, -1, -1, 0, 0]
KEYS = {
    "image": "m.png",
    "resolution": "0.05",
    "origin": "[-1.5, 2, 0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}


@pytest.fixture
def load(tmp_path):
    def load(pixels=GREYS, encoding="utf-8", **changes):
        keys = {key: value for key, value in (KEYS | changes).items() if value is not None}
        file = tmp_path / keys.get("image", "m.png")
        if isinstance(pixels, bytes):
            file.write_bytes(pixels)
        elif pixels is not None:
            (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(file)
        text = "".join(f"{key}: {value}\n" for key, value in keys.items())
        (tmp_path / "m.yaml").write_text(text, encoding)
        return read_map(tmp_path / "m.yaml")

    return load


def test_the_image_is_turned_so_that_row_0_lies_at_the_origin(load):
    site = load(np.array([[0, 254], [254, 254]], np.uint8))
    assert site.cells.tolist() == [[0, 0], [100, 0]]
    assert site.extent == pytest.approx((-1.5, -1.4, 2, 2.1))


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, TRINARY),
        ({"mode": "Trinary"}, TRINARY),
        ({"free_thresh": "0.25"}, [100, 100, -1, -1, 0, 0, 0]),
        ({"negate": "1"}, [0, -1, -1, -1, 100, 100, 100]),
        ({"negate": "true"}, [0, -1, -1, -1, 100, 100, 100]),
        ({"mode": "scale"}, [100, 100, 99, 67, 0, 0, 0]),
        ({"mode": "raw", "negate": "1"}, [0, 89, 90, -1, -1, -1, -1]),
        ({"occupied_thresh": "1.0", "free_thresh": "0.0"}, [100, -1, -1, -1, -1, -1, -1]),
        ({"resolution": "5e-2", "encoding": "utf-16"}, TRINARY),
    ],
)
def test_modes_thresholds_and_negate(load, changes, cells):
    assert load(**changes).cells.tolist() == [cells]


@pytest.mark.parametrize(
    ("image", "pixels"),
    [
        ("m.pgm", GREYS),
        ("m.pgm", b"P2\n# CREATOR: GIMP\n7 1\n255\n0 89 90 128 205 206 254\n"),
        ("m.pgm", b"P2 7 1 1000 0 349 353 502 804 808 996\n"),
        ("m.pgm", b"P5 7 1 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes()),
        ("m.png", GREYS.astype(np.uint16) * 257),
        ("m.png", Image.fromarray(GREYS).convert("RGB")),
        ("m.png", Image.fromarray(GREYS).convert("RGBA")),
        ("m.png", Image.fromarray(GREYS).convert("P")),
        ("m.bmp", GREYS),
    ],
    ids=["pgm", "ascii", "maxval", "pgm16", "png16", "rgb", "opaque", "palette", "bmp"],
)
def test_every_way_to_store_the_greys_gives_the_same_map(load, image, pixels):
    assert load(pixels, image=image).cells.tolist() == [TRINARY]


@pytest.mark.parametrize(
    ("mode", "cells"), [("trinary", [100, -1, -1]), ("scale", [100, -1, -1]), ("raw", [0, 0, 50])]
)
def test_any_transparency_means_unknown_except_in_raw_mode(load, mode, cells):
    pixels = np.array([[[0, 255], [0, 254], [50, 0]]], np.uint8)
    assert load(pixels, mode=mode).cells.tolist() == [cells]


def test_a_transparent_colour_means_unknown(load):
    image = Image.fromarray(GREYS)
    image.info["transparency"] = 254
    assert load(image).cells[0, -2:].tolist() == [0, -1]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"origin": "[-1.5, 2, 3.14]"}, "the yaw of 3.14 is ignored"),
        ({"mdoe": "raw"}, "did you mean 'mode'"),
    ],
)
def test_what_nav2_ignores_is_ignored_with_a_warning(load, caplog, changes, warning):
    site = load(**changes)
    assert (site.origin, site.cells.tolist()) == (Point(-1.5, 2), [TRINARY])
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": None}, "needs a value for 'resolution'"),
        ({"resolution": "0"}, "line 2, resolution: must be at least"),
        ({"resolution": ".nan"}, "not a finite number"),
        ({"resolution": "0,05"}, "'0,05' is not a number"),
        ({"origin": "[1, 2]"}, r"line 3, origin: expected \[x, y, yaw\]"),
        ({"occupied_thresh": "65"}, "must be at most 1"),
        ({"negate": "maybe"}, "negate: expected true or false"),
        ({"mode": "scaled"}, "did you mean 'scale'"),
        ({"pixels": None}, "line 1, image: there is no file"),
        ({"pixels": b"version https://git-lfs"}, "is not a PGM, PNG"),
        ({"pixels": b"P5 100 100 255\n\0\0"}, "damaged or cut short"),
        ({"pixels": b"P5 9000 9000 255\n"}, "more than 50,000,000 pixels"),
        ({"pixels": b"P5 900000 900000 255\n"}, "more than 50,000,000 pixels"),
    ],
)
def test_a_bad_map_is_refused_with_its_place_and_cause(load, changes, message):
    with pytest.raises(InputError, match=rf"m\.yaml.*{message}"):
        load(**changes)


def test_the_wrong_file_is_recognised(tmp_path):
    write_map(tmp_path, two_rooms())
    with pytest.raises(InputError, match="name the YAML file"):
        read_map(tmp_path / "floor.pgm")
    (tmp_path / "other.yaml").write_text("nodes: []")
    with pytest.raises(InputError, match="is not a Nav2 map"):
        read_map(tmp_path / "other.yaml")


def test_a_written_map_reads_back(tmp_path):
    site = floor(3, 2, (0, 0, 1, 0.5), unknown=[(2, 1, 3, 2)])
    assert np.array_equal(read_map(write_map(tmp_path, site, "a: b")).cells, site.cells)


def test_a_mask_that_misses_the_map_is_warned_of(tmp_path, caplog):
    mask = write_map(tmp_path, floor(30, 2, (20, 0, 30, 2)), "mask")
    read_map(write_map(tmp_path, two_rooms()), [mask])
    assert "mask.yaml: the mask closes no part of the map" in caplog.text


def test_the_depot_is_free_where_grey_and_closed_where_masked(shared):
    maps = shared / "data/maps"
    depot = read_map(maps / "depot.yaml", [maps / "depot_keepout.yaml"])
    assert (depot.occupied.sum(), depot.free.sum(), depot.keep_out.sum()) == (5947, 179481, 31213)
    assert depot.usable([(5, 7), (17, 10)], 0.3).tolist() == [True, False]


def test_a_slam_map_in_colour_keeps_its_unknown_cells(shared, caplog):
    basement = read_map(shared / "data/maps/stata_basement.yaml")
    assert basement.cells.shape == (1300, 1730)
    assert 0.1 < basement.free.mean() < 0.2
    assert "yaw of 3.14" in caplog.text
