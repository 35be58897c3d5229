import io
from dataclasses import replace

import matplotlib
import numpy as np
from defusedxml import ElementTree
from PIL import Image, ImageSequence
from support.reports import (
    GAP_LINKS,
    HOSTILE_NAMES,
    corner_map,
    gap,
    gap_run,
    gap_scene,
    star,
    unchanged_scene,
)

from rnp_ros.report import style
from rnp_ros.report.animation import animation
from rnp_ros.report.picture import picture
from rnp_ros.report.scene import run_scene


def where(image, colour):
    """The rows and columns of the pixels of this colour."""
    pixels = np.asarray(image.convert("RGB"), int)
    return np.nonzero(np.abs(pixels - style.channels(colour)[:3]).max(axis=2) < 12)


def test_a_runs_picture_names_its_surprising_links_and_its_prediction():
    run = gap_run()
    frames = tuple(replace(frame, predicted=0.99) for frame in run.frames)
    svg = picture(run_scene(gap(), replace(run, frames=frames, links=GAP_LINKS)), "svg").decode()
    assert all(text in svg for text in ("weaker than expected", "failed link", "predicted 99%"))
    assert "stronger" not in svg


def test_the_relay_is_drawn_after_and_the_cut_off_sensor_before():
    image = Image.open(io.BytesIO(picture(gap_scene(site_map=corner_map()), "png")))
    maps = image.crop((0, 260, image.width, image.height - 130))  # a wide site: one above the other
    assert where(maps, style.BAD)[0].max() < maps.height / 2 < where(maps, style.RELAY)[0].min()


def test_names_stay_text_whatever_the_users_matplotlib_settings(recwarn):
    title = "$x^{2$ <b> \x00"
    scene = unchanged_scene(*star(HOSTILE_NAMES, name=title))
    with matplotlib.rc_context({"text.usetex": True}):
        root = ElementTree.fromstring(picture(scene, "svg"))
        assert picture(scene, "png").startswith(b"\x89PNG")
    texts = {element.text for element in root.findall(".//{*}text")}
    assert texts >= {style.shortened(name) for name in (*HOSTILE_NAMES, title)}
    assert not root.findall(".//{*}script")
    assert not recwarn.list


def test_the_same_scene_gives_the_same_file():
    assert picture(gap_scene(), "svg") == picture(gap_scene(), "svg")


def test_the_robot_drives_across_the_animation():
    gif = Image.open(io.BytesIO(animation(gap(), gap_run("$\\frac{$ " * 20))))
    maps = [frame.crop((0, 0, 600, 300)) for frame in ImageSequence.Iterator(gif)]
    rearmost = [where(image, style.RELAY)[1].min() for image in maps]
    assert len(maps) == len(gap_run().frames)
    assert rearmost[2] < rearmost[3] < rearmost[4] < rearmost[5]


def test_a_run_of_one_frame_can_be_animated():
    run = replace(gap_run(), frames=gap_run().frames[:1])
    assert Image.open(io.BytesIO(animation(gap(), run))).n_frames == 1
