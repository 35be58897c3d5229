from dataclasses import replace

import pytest
from support.air import chain
from support.builders import base, scenario, sensor
from support.field import Field

from rnp_ros.network.errors import InputError
from rnp_ros.network.scenario import Event
from rnp_ros.sim.events import Timeline
from rnp_ros.sim.motes import MoteNetwork

PAIR = scenario(base("b", 0), sensor("s", 8, rate=640))


def test_the_radio_obeys_the_truths_links_but_not_its_positions_or_rates():
    truth = scenario(base("b", 0), sensor("s", 800, rate=1), measured={("s", "b"): 0.7})
    field = Field(PAIR)
    field.network = MoteNetwork(PAIR, 0, truth=truth)
    field.install(chain("s", "b"))
    before = field.network.delivered["s"]
    field.run(60)
    assert field.network.delivered["s"] - before == pytest.approx(0.7 * 600, abs=40)


def test_a_truth_with_other_ids_is_refused():
    truth = replace(scenario(base("b", 0), sensor("t", 8)), name="real")
    with pytest.raises(InputError, match=r"real: .*same node ids.* lacks 's' and adds 't'$"):
        MoteNetwork(PAIR, 0, truth=truth)


def test_a_cut_link_carries_nothing_until_it_is_restored():
    field = Field(PAIR)
    field.install(chain("s", "b"))
    events = Event(30, cut_link=("b", "s")), Event(35, restore_link=("s", "b"))
    timeline, counts = Timeline(field.network, events), []
    for time in (30.1, 35, 40):
        timeline.run_until(time)
        counts.append(field.network.delivered["s"])
    assert 0 < counts[0] == counts[1] == pytest.approx(counts[2] - 50, abs=5)
