"""Faults that cannot be undone, so need a deployment of their own."""

from support.deployment import Deployment


def test_a_late_nav2_then_a_dead_mote_and_then_a_dead_base_station(graph):
    events = [{"at": 90, "fail_node": "up"}, {"at": 180, "fail_node": "b2"}]
    with Deployment(graph, events=events) as site:
        for robot in site.robots.values():
            robot.stop_server()
        graph.wait(lambda: site.plans, "a plan with no robots")
        assert set(site.plans[-1].unserved) == {"far", "farther"}
        site.robots["r2"].start_server()
        site.wait_until_settled(lambda: site.holder is site.robots["r2"])

        site.wait_for_diagnosis("wsn_monitor", "dead: up")
        site.wait_until_serving(lambda: "up" in site.plans[-1].dead, without={"up"})

        site.wait_for_diagnosis("wsn_monitor", "dead: b2")
        site.wait_until_serving(lambda: "b2" in site.plans[-1].dead, without={"up"})
        used = {name for r in site.plans[-1].routes for name in (r.sender, r.receiver)}
        assert used == {"b1", "down", "r2", "far", "farther"}
