"""The live page, served over loopback to a real browser."""

import json
from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor, site
from support.reports import GAP_LINKS, HOSTILE_NAMES, corner_map, gap, gap_routes, star

from rnp_ros.fleet.plan_and_status import FleetPlan, FleetStatus, Mode, Phase, RobotStatus
from rnp_ros.gateway.findings import Finding
from rnp_ros.network.nodes import Point, Role
from rnp_ros.network.state import Liveness, MoteState, NetworkState
from rnp_ros.report.deployment import Deployment, deployment_scene
from rnp_ros.report.live_page import LivePage
from rnp_ros.transports.page_server import PageServer

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
expect = playwright.expect
expect.set_options(timeout=30_000)


def state(**deliveries):
    return NetworkState(
        tuple(MoteState(n, Role.SENSOR, Liveness.HEARD, 64, d) for n, d in deliveries.items())
    )


def fleet(*robots, plan=1, waiting=0):
    return FleetStatus(Mode.RUNNING, plan, waiting, True, robots)


PLAN = FleetPlan(1, "first plan", {"rover": site("r1", 16)}, gap_routes("rover"))
PLAN = replace(PLAN, predicted_delivery=0.97)
PARKED = RobotStatus("rover", 9, Phase.IDLE, True, "", Point(0, 1))
WAITING = Deployment(state(near=1, far=0), fleet(PARKED, plan=0, waiting=1), PLAN)
HOLDING = Deployment(
    state(near=1, far=0.6),
    fleet(replace(PARKED, phase=Phase.HOLDING, position=Point(16, 0), site=site("r1", 16))),
    PLAN,
    PLAN,
    {"far": {"rover": 1}, "rover": {"near": 1}, "near": {"dock": 1}},
    GAP_LINKS,
)


class Watched:
    """A tab whose clock the test winds on, so that no wait is a real one."""

    def __init__(self, tab, page):
        self.tab, self.page, self.now = tab, page, 0

    def update(self, deployment, warnings=(), stale=""):
        self.now += 1
        self.page.update(deployment, warnings, stale, self.now)

    def wind_on(self, seconds=1):
        with self.tab.expect_response("**/state.json"):
            self.tab.clock.fast_forward(1000 * seconds)


@pytest.fixture
def watch(browser):
    """Any error, dialog or request to another server fails the test."""
    tab, trouble, live = browser.new_page(), [], LivePage(gap())
    pages = {"/": ("text/html", live.html), "/state.json": ("application/json", live.state)}
    with PageServer("127.0.0.1", 0, pages) as server:
        tab.on("pageerror", trouble.append)
        tab.on("console", lambda message: trouble.append(message.text))
        tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda r: r.url.startswith(server.url) or trouble.append(r.url))
        tab.clock.install()

        def open_page(network, deployment, warnings=()):
            watched = Watched(tab, live)
            live.adopt(network)
            watched.update(deployment, warnings)
            tab.goto(server.url)
            return watched, tab

        yield open_page
        tab.close()
    assert not trouble


def test_the_page_follows_a_plan_from_approval_to_delivery(watch):
    watched, tab = watch(gap(site_map=corner_map()), WAITING)
    expect(tab.locator("#approval")).to_contain_text("97% delivery, with rover at (16.0, 0.0)")
    expect(tab.locator(".proposal line")).to_have_count(2)
    expect(tab.locator("#robots .phase")).to_have_text("idle")
    expect(tab.locator("#figures b")).to_have_text(["50%", "\N{EN DASH}", "2", "running"])
    tab.get_by_label("Find a mote").fill("ar")

    watched.update(HOLDING, [Finding("warning", "planner", "far is weak", "run `rnp replan`")])
    watched.wind_on()
    expect(tab.locator("#figures b")).to_have_text(["80%", "97%", "2", "running"])
    expect(tab.locator("#approval")).to_be_hidden()
    expect(tab.locator("#robots .phase")).to_have_text("holding")
    expect(tab.locator("#warnings p")).to_have_text(["planner: far is weak", "run rnp replan"])
    expect(tab.locator("#motes td:first-child")).to_have_text(["far", "near"])
    assert [tab.locator(f".map {kind}").count() for kind in (".weaker", ".failed")] == [1, 1]
    measured = ["failed", "60% ± 2", "94% ± 2", "unmeasured"]
    expect(tab.locator("#links td:nth-child(2)")).to_have_text(measured)
    assert len(tab.locator("#curve .line").get_attribute("points").split()) == 2


def test_the_page_says_when_the_deployment_or_its_own_server_has_stopped(watch):
    watched, tab = watch(gap(), HOLDING)
    banner = tab.get_by_role("alert")
    watched.update(HOLDING, stale="no fleet_state has come for 9 s")
    watched.wind_on()
    expect(banner).to_have_text("Stale: no fleet_state has come for 9 s.")
    watched.update(HOLDING)
    watched.wind_on()
    expect(banner).to_be_hidden()
    expect(tab.locator("#curve .line")).to_have_count(2)  # with a gap for what was not known
    watched.wind_on(6)
    expect(banner).to_contain_text("rnp watch has sent nothing")


def test_the_page_loads_itself_again_for_an_edited_scenario(watch):
    watched, tab = watch(gap(), HOLDING)
    watched.page.adopt(gap(name="edited"))
    watched.update(HOLDING)
    watched.wind_on()
    expect(tab.locator("h1")).to_have_text("edited")


def test_hostile_names_stay_text(watch):
    name = HOSTILE_NAMES[0]
    robot = RobotStatus(name + "r", 9, Phase.MOVING, False, name, Point(1, 1), site(name, 2))
    plan = FleetPlan(2, HOSTILE_NAMES[1], {robot.name: robot.site})
    deployment = Deployment(fleet=fleet(robot, waiting=2), plan=plan)
    warnings = [Finding("error", text, text, text) for text in HOSTILE_NAMES]
    _, tab = watch(star(HOSTILE_NAMES, name=name)[0], deployment, warnings)
    assert set(tab.locator("#motes td:first-child").all_text_contents()) == {"dock", *HOSTILE_NAMES}
    for part in ("h1", "#robots", "#warnings"):
        expect(tab.locator(part)).to_contain_text(name)
    expect(tab.locator("#approval")).to_contain_text(HOSTILE_NAMES[1])
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


def test_225_motes_are_all_named_and_fit_a_phone(watch):
    sensors = [sensor(f"s{k}", 5 * (k % 15), 5 * (k // 15)) for k in range(225)]
    lost = RobotStatus("a_robot_with_a_long_name" * 3, 9, Phase.ABSENT, False, "silent")
    deployment = Deployment(state(**{s.id: 0.9 for s in sensors}), fleet(lost))
    _, tab = watch(scenario(base("dock", -5, 20), *sensors), deployment)
    tab.set_viewport_size({"width": 360, "height": 740})
    expect(tab.locator(".map .sensor")).to_have_count(225)
    expect(tab.locator("#motes tbody tr")).to_have_count(226)
    expect(tab.locator("#robots")).to_contain_text("absent no pose silent")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_tables_only_a_silent_sensor_is_marked_as_cut_off():
    near, far = state(near=1, far=0).motes
    deployment = Deployment(NetworkState((near, far._replace(liveness=Liveness.CUT_OFF))))
    assert deployment_scene(gap(), deployment).sides[0].view.traffic.cut_off == {"far"}


def test_the_curve_is_bounded_and_keeps_a_short_outage(monkeypatch):
    monkeypatch.setattr("rnp_ros.report.live_page._MOST_POINTS", 5)
    page = LivePage(gap())
    for k in range(30):
        page.update(Deployment(state(near=0.1 if k == 22 else 1)), [], "", 200 * k)
    history = json.loads(page.state())["history"]
    assert [delivery for _, delivery, _ in history] == [1, 1, 0.1, 1, 1]
    assert history[0][0] == -3600
