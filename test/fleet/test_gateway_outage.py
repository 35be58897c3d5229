"""Packets that go missing at a gateway say nothing of the links."""

import pytest
from support.builders import base, scenario, sensor
from support.loop import Loop

from rnp_ros.fleet.replan_tuning import ReplanTuning


@pytest.mark.parametrize("seconds", [15, 19, 25, 40])
def test_a_gateway_that_is_away_fails_no_link(seconds):
    site = scenario(base("b", 0), sensor("near", 8, rate=256), sensor("far", 16, rate=256))
    loop = Loop(site, replanning=ReplanTuning(time_limit=0))
    loop.run(100)

    def check():
        assert not loop.dispatcher.estimator.estimate.weak_links

    loop.unplugged.add("b")
    loop.run(seconds, check)
    loop.unplugged.clear()
    loop.run(20, check)


def test_nor_does_one_whose_base_station_is_heard_by_way_of_another():
    site = scenario(base("b1", 0, 3), base("b2", 0, -3), sensor("s", 5, 3, rate=256))
    loop = Loop(site, replanning=ReplanTuning(time_limit=0))
    loop.run(100)
    loop.unplugged.update(loop.wanted.tables["s"])
    loop.down.add("dispatcher")  # or it would route round the gateway once that counts as dead

    def check():
        assert not loop.replanner.estimator.estimate.weak_links

    loop.run(60, check)
