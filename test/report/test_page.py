"""The page, in a real browser that is offline."""

from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor
from support.reports import (
    BRIDGED,
    GAP_LINKS,
    HOSTILE_NAMES,
    corner_map,
    gap,
    gap_run,
    gap_scene,
    star,
    unchanged_scene,
)

from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.radio import Radio
from rnp_ros.report.page import page
from rnp_ros.report.scene import run_scene

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
expect = playwright.expect
expect.set_options(timeout=30_000)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a scene's page. Any error, dialog or request for another file fails the test."""
    tab, file, trouble = browser.new_page(offline=True), tmp_path / "report.html", []
    tab.on("pageerror", trouble.append)
    tab.on("console", lambda message: trouble.append(message.text))
    tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda asked: asked.url == file.as_uri() or trouble.append(asked.url))

    def open_page(scene):
        file.write_text(page(scene), encoding="utf-8")
        tab.goto(file.as_uri())
        return tab

    yield open_page
    tab.close()
    assert not trouble


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_plan_is_shown_beside_the_network_without_it(show):
    tab = show(gap_scene(site_map=corner_map()))
    before, after = tab.locator("#sides .map").all()
    expect(tab.locator("#comparisons dd").first).to_have_text("33% → 96%")
    expect(before.locator(".cut-off")).to_have_count(1)
    expect(after.locator(".cut-off")).to_have_count(0)
    dock, relay = centre(after.locator(".base-station")), centre(after.locator(".relay"))
    far = centre(after.locator(".sensor").last)
    assert (relay[0] - dock[0]) / (far[0] - dock[0]) == pytest.approx(16 / 24, abs=0.01)
    widths = [
        float(line.get_attribute("stroke-width")) for line in after.locator("[data-route]").all()
    ]
    assert widths[0] == widths[1] < widths[2]
    expect(tab.locator("#sensors tbody tr")).to_have_text(
        ["far0%95%+95128 B/s", "near100%98%\u22122192 B/s"]
    )
    expect(tab.locator("#relays tbody tr")).to_have_text(["r116.0 m0.0 m128 B/s"])
    expect(tab.locator("#run")).to_be_hidden()


def test_the_controls_answer(show):
    tab = show(gap_scene())
    after = tab.locator("#sides .map").last
    after.locator(".relay").hover()
    expect(tab.locator("#tip div")).to_have_text(["relay", "sends 128 B/s", "320 B/s sent nearby"])
    expect(after.locator(".traced")).to_have_count(2)
    tab.get_by_label("traffic nearby").uncheck()
    expect(after.locator(".layer-heat")).to_be_hidden()
    tab.get_by_label("Zoom in").click()
    expect(tab.locator(".map .base-station")).to_have_count(0)  # out of sight on both maps
    tab.get_by_role("button", name="Fit").click()
    expect(tab.locator(".map .base-station")).to_have_count(2)
    names = tab.locator("#sensors tbody tr:visible td:first-child")
    tab.get_by_role("button", name="Change").click()
    expect(names).to_have_text(["near", "far"])
    tab.get_by_label("Find a sensor").fill("FA")
    expect(names).to_have_text(["far"])


def test_the_wheel_zooms_about_the_pointer_and_a_drag_moves_the_map(show):
    tab = show(gap_scene())
    after = tab.locator("#sides .map").last
    after.locator(".relay").hover()
    x, y = centre(after.locator(".relay"))

    def relay_once_redrawn():
        tab.evaluate("new Promise(requestAnimationFrame)")
        return centre(after.locator(".relay"))

    tab.keyboard.down("Control")
    tab.mouse.wheel(0, -100)
    expect(after).to_have_class("map tracing zoomed")
    assert relay_once_redrawn() == pytest.approx((x, y), abs=2)
    tab.mouse.down()
    tab.mouse.move(x + 40, y + 10)
    tab.mouse.up()
    assert relay_once_redrawn() == pytest.approx((x + 40, y + 10), abs=2)


def test_the_slider_moves_the_robot_the_delivery_and_the_events(show):
    tab = show(run_scene(gap(), gap_run()))
    expect(tab.locator("#delivery-now")).to_have_text("96%")
    arrived = centre(tab.locator("#run-map .relay"))[0]
    tab.get_by_label("Time in seconds").fill("20")
    expect(tab.locator("#delivery-now")).to_have_text("33%")
    expect(tab.locator("#events .latest")).to_contain_text("rover sets off")
    home, now = (centre(tab.locator(f"#run-map .{kind}"))[0] for kind in ("base-station", "robot"))
    assert (now - home) / (arrived - home) == pytest.approx(10 / 16, abs=0.01)
    assert len(tab.locator("#curve .line").get_attribute("points").split()) == 8

    tab.get_by_role("button", name="tables confirmed").click()
    expect(tab.locator("#clock")).to_have_text("30 s of 40 s")
    tab.get_by_label("Time in seconds").fill("39")
    tab.get_by_role("button", name="Play").click()
    expect(tab.locator("#clock")).to_have_text("40 s of 40 s")
    expect(tab.locator("#play")).to_have_text("Play")


def test_a_run_shows_its_measured_links_and_its_prediction(show):
    run = gap_run()
    frames = tuple(replace(f, predicted=0.99 if f.time >= 30 else None) for f in run.frames)
    tab = show(run_scene(gap(), replace(run, frames=frames, links=GAP_LINKS)))
    before, after = tab.locator("#sides .map").all()
    expect(before.locator("[data-link]")).to_have_count(0)
    expect(after.locator("[data-link].weaker")).to_have_count(1)
    expect(tab.locator("#links tbody tr").nth(1)).to_have_text("far → rover60% ± 295%\u221235yes")
    expect(tab.locator("#predicted-now")).to_have_text("predicted 99%")
    assert len(tab.locator("#curve .predicted").get_attribute("points").split()) == 3


def test_hostile_names_stay_text(show):
    title = "</title><script>alert(1)</script> $data"
    network, plan = star(HOSTILE_NAMES, name=title)
    run = gap_run(HOSTILE_NAMES[0])
    frames = tuple(replace(frame, routes=plan.routes) for frame in run.frames)
    tab = show(run_scene(network, replace(run, frames=frames)))
    expect(tab.locator("h1")).to_have_text(title)
    assert tab.title().startswith(title)
    assert set(tab.locator("#sensors td:first-child").all_text_contents()) == set(HOSTILE_NAMES)
    expect(tab.locator("#events li").first).to_contain_text(HOSTILE_NAMES[0])
    tab.locator("#sides .sensor").nth(1).hover()
    assert tab.locator("#tip b").text_content() in HOSTILE_NAMES
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


def test_a_network_without_positions_is_laid_out_and_claims_no_metres(show):
    nodes = tuple(replace(node, position=None) for node in gap().nodes)
    plan = replace(BRIDGED, relays=(replace(BRIDGED.relays[0], position=None),))
    network = scenario(*nodes, radio=Radio(), measured={route[:2]: 0.9 for route in plan.routes})
    tab = show(unchanged_scene(network, plan))
    expect(tab.locator("#subtitle")).to_contain_text("Positions are unknown")
    assert len({centre(mark) for mark in tab.locator(".map").last.locator(".mark").all()}) == 4
    expect(tab.locator(".scale-bar")).to_have_count(0)
    expect(tab.locator("#relays th")).to_have_text(["Relay", "Forwards"])


def test_a_thousand_nodes_fit_a_phone_and_get_their_names_when_zoomed(show):
    sensors = [sensor(f"s{k}", 5 * (k % 40), 5 * (k // 40)) for k in range(1000)]
    plan = Plan((), tuple(Route(f"s{k}", f"s{k - 1}" if k else "dock", 64) for k in range(1000)))
    tab = show(unchanged_scene(scenario(base("dock", -5, 20), *sensors), plan))
    tab.set_viewport_size({"width": 380, "height": 800})
    first = tab.locator(".map").first
    expect(first.locator(".sensor")).to_have_count(1000)
    expect(first.locator(".of-sensor")).to_have_count(0)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 380
    tab.get_by_label("Zoom in").click(click_count=3)
    expect(first.locator(".of-sensor").first).to_be_visible()
