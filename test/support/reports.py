"""A tiny site with a plan and a run, for the tests of reports and exports."""

import numpy as np
from PIL import Image
from support.builders import base, scenario, sensor, site

from rnp_ros.network.link_estimates import LinkEstimates
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.site_map import OCCUPIED, SiteMap
from rnp_ros.report.run import Delivery, Frame, RelayMark, Run, RunEvent
from rnp_ros.report.scene import plan_scene

HOSTILE_NAMES = (
    "</script><script>document.title='x'</script>",
    "<img src=x onerror=alert(1)>",
    "$\\frac{a$ ${data}",
    '=HYPERLINK("x"),1',
    'a";b*/??/\\',
    "$(touch x) `id`",
    "__proto__",
    "<!--&amp;]]>",
    "é温度🌡",
)


def gap(**rest):
    """`far` is out of everyone's range until a relay stands at x = 16."""
    return scenario(base("dock", 0), sensor("near", 8), sensor("far", 24, rate=128), **rest)


def gap_routes(relay):
    return (Route("far", relay, 128), Route(relay, "near", 128), Route("near", "dock", 192))


UNAIDED = Plan((), (Route("near", "dock", 64),), {"far": 128})
BRIDGED = Plan((site("r1", 16),), gap_routes("r1"))
BEFORE = Delivery(0.33, {"near": 1.0, "far": 0.0})
AFTER = Delivery(0.96, {"near": 0.98, "far": 0.95})


def link_estimates(rows):
    """From (measured, expected, frames, failed) by (sender, receiver)."""
    radios = tuple(dict.fromkeys(name for ends in rows for name in ends))
    sender, receiver = np.array([[radios.index(name) for name in ends] for ends in rows]).T
    delivery, expected, frames, failed = np.array([*rows.values()], float).T
    unknown, deviation = np.full((len(radios), 3), np.nan), np.full(len(rows), 0.02)
    columns = delivery, deviation, expected, frames, frames * delivery, frames, failed > 0
    return LinkEstimates(radios, unknown, sender, receiver, *columns)


GAP_LINKS = link_estimates(
    {
        ("far", "rover"): (0.6, 0.95, 400, False),
        ("rover", "near"): (0.94, 0.95, 400, False),
        ("near", "dock"): (0.5, 0.95, 0, False),
        ("far", "near"): (0.0, 0.2, 400, True),
        ("dock", "near"): (0.95, 0.95, 400, False),
        ("far", ""): (0.1, 0.95, 400, False),
    }
)


def gap_scene(**rest):
    return plan_scene(gap(**rest), (UNAIDED, BRIDGED), (BEFORE, AFTER), "Made up.")


def gap_run(text="rover sets off"):
    """A robot drives from x = 0 to 16 between 10 and 26 s, and relays from 30 s."""
    frames = tuple(
        Frame(
            time,
            (RelayMark("rover", (min(max(time - 10, 0), 16), 0), (16, 0) if time >= 10 else None),),
            gap_routes("rover") if time >= 30 else UNAIDED.routes,
            None if time == 0 else 0.96 if time >= 30 else 0.33,
        )
        for time in range(0, 41, 5)
    )
    return Run(frames, (RunEvent(10, text), RunEvent(30, "tables confirmed")), BEFORE, AFTER)


def corner_map():
    """30 m by 10 m, with a block in the top left corner."""
    cells = np.zeros((20, 60), np.int8)
    cells[16:, :8] = OCCUPIED
    return SiteMap(cells, 0.5, Point(-3, -5))


def write_empty_map(folder):
    """Returns the line that gives a scenario this map, which is the size of `corner_map`."""
    Image.new("L", (60, 20), 254).save(folder / "floor.png")
    (folder / "floor.yaml").write_text(
        "{image: floor.png, resolution: 0.5, origin: [-3, -5, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.2}"
    )
    return "map: floor.yaml\n"


def star(names, **rest):
    """Sensors with these names round a base station, and the plan that sends straight to it."""
    angles = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    sensors = [sensor(n, 9 * np.cos(a), 9 * np.sin(a)) for n, a in zip(names, angles, strict=True)]
    plan = Plan((), tuple(Route(name, "dock", 64) for name in names))
    return scenario(base("dock", 0), *sensors, **rest), plan


def unchanged_scene(network, plan):
    delivery = Delivery(0.9, {node.id: 0.9 for node in network.sensors})
    return plan_scene(network, (plan, plan), (delivery, delivery), "Made up.")
