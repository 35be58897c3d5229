from dataclasses import replace

import numpy as np
import pytest
from support.builders import base, scenario, sensor
from support.reports import BRIDGED, corner_map, gap, gap_run, gap_scene, star, unchanged_scene

from rnp_ros.network.plan import Route
from rnp_ros.network.scenario import Model
from rnp_ros.report import style
from rnp_ros.report.rasters import floor_image, heat_image
from rnp_ros.report.run import Frame, RelayMark, key_frames
from rnp_ros.report.scene import run_scene
from rnp_ros.report.summary import comparisons
from rnp_ros.report.traffic import routes_through, traffic_of


def test_local_flow_is_what_the_neighbours_send_and_equality_is_not_congested():
    nodes = gap().nodes + BRIDGED.relays
    at_limit = traffic_of(gap(model=Model(max_local_flow=128)), nodes, BRIDGED.routes)
    assert at_limit.nearby == {"dock": 192, "near": 128, "far": 128, "r1": 320}
    assert not at_limit.congested
    over = traffic_of(gap(model=Model(max_local_flow=127)), nodes, BRIDGED.routes)
    assert over.congested == {"near", "far"}


def test_tables_carry_what_is_upstream_in_their_shares():
    tables = {"b": {"dock": 1.0}, "a": {"b": 0.25, "dock": 0.75}, "idle": {"a": 1.0}}
    assert set(routes_through(tables, {"a": 100, "b": 10})) == {
        Route("a", "b", 25),
        Route("a", "dock", 75),
        Route("b", "dock", 35),
    }


def test_the_summary_compares_both_sides():
    assert comparisons(gap_scene()) == [
        ("Packets delivered", "33%", "96%", "better"),
        ("Sensors not heard", "1", "0", "better"),
        ("Worst sensor", "0%", "95%", "better"),
        ("Congested sensors", "0", "0", ""),
        ("Relays in use", "0", "1", ""),
    ]


def test_a_loss_is_shown_as_one():
    scene = gap_scene()
    assert comparisons(replace(scene, sides=scene.sides[::-1]))[0].verdict == "worse"


def test_nearly_all_and_nearly_none_are_not_rounded_away():
    assert [style.percent(x) for x in (0, 0.001, 0.5, 0.999, 1)] == [
        "0%",
        "1%",
        "50%",
        "99%",
        "100%",
    ]


def test_a_robot_is_a_relay_only_while_it_forwards_and_its_death_cuts_off_who_relied_on_it():
    run = gap_run()
    died = replace(run.frames[-1], time=45, dead=frozenset({"rover"}))
    scene = run_scene(gap(), replace(run, frames=(*run.frames, died)))
    kinds = {time: scene.kinds_in(view) for time, view, *_ in scene.moments}
    assert [(kinds[t]["rover"], kinds[t]["far"]) for t in (25, 30, 45)] == [
        ("robot", "cut off"),
        ("relay", "sensor"),
        ("dead", "cut off"),
    ]


def test_a_day_is_thinned_out_but_keeps_a_short_drive_and_a_short_outage():
    def frame(time):
        robot = RelayMark("rover", (min(max(time - 5000, 0), 100), 0))
        return Frame(time, (robot,), (), 0.2 if time == 60_010 else 0.9)

    times = [frame.time for frame in key_frames([*map(frame, range(0, 86_401, 10))], 100)]
    assert len(times) <= 100
    assert {0, *range(5010, 5101, 10), 60_010, 86_400} <= set(times)


def test_the_heat_is_where_the_traffic_is():
    network = scenario(base("dock", 0, 0), sensor("loud", 5, 0), sensor("lone", 40, 40))
    scene = unchanged_scene(
        network, replace(BRIDGED, relays=(), routes=(Route("loud", "dock", 8000),))
    )
    heat, bounds = np.asarray(heat_image(scene, scene.sides[1].view)), scene.bounds
    row, column = np.argwhere(heat == heat.max()).mean(axis=0) / heat.shape
    hottest = bounds.left + column * bounds.width, bounds.top - row * bounds.height
    assert np.hypot(*hottest) < 5
    assert heat[0, -1] == 0


def test_the_floor_plan_is_the_right_way_up_and_wholly_in_view():
    scene = gap_scene(site_map=corner_map())
    image, extent = floor_image(scene)
    assert image.getpixel((0, 0)) == style.channels(style.WALL)[:3]
    assert image.getpixel((0, image.height - 1)) == style.channels(style.FLOOR)[:3]
    assert extent == pytest.approx(scene.bounds)


def test_a_lone_base_station_still_has_a_picture():
    scene = unchanged_scene(*star([]))
    assert min(scene.bounds.width, scene.bounds.height) > 0


def test_before_is_drawn_with_the_routes_on_which_it_was_counted():
    run = gap_run()
    learnt = replace(run.frames[1], routes=(*run.frames[1].routes, Route("far", "near", 64)))
    run = replace(run, frames=(run.frames[0], learnt, *run.frames[2:]))
    assert run_scene(gap(), run).sides[0].view.traffic.cut_off
    assert not run_scene(gap(), replace(run, before_at=5)).sides[0].view.traffic.cut_off
