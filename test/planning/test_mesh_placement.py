from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor

from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import Plan, Status, tables_of
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Relays, Routing
from rnp_ros.planning.clock import Clock
from rnp_ros.planning.goals import make_plan
from rnp_ros.planning.mesh.forecast import MeshForecast, as_routed
from rnp_ros.planning.mesh.placement import place_for_mesh
from rnp_ros.planning.settings import Settings
from rnp_ros.sim.simulate import simulate

RETRYING = Radio(10, retries=3, retry_wait=0.016)


def mesh(*nodes, radio=RETRYING, relays=1, **more):
    site = scenario(*nodes, radio=radio, **more)
    return replace(site, relays=Relays(relays), routing=Routing.MESH)


def site(name, x, y=0):
    return Node(name, Role.RELAY, Point(x, y))


def shares(network, *relays):
    return tables_of(as_routed(network, Plan(relays, ())).routes)


def placed(network, sites, first=(), earlier=None):
    return place_for_mesh(network, Plan(first, ()), sites, earlier, Clock(1e6), seed=0)


def test_a_mote_keeps_a_fair_direct_link_although_two_good_hops_would_lose_less():
    network = mesh(base("b", 0), sensor("s", 9))
    assert shares(network, site("p", 4.5))["s"]["b"] > 0.5


def test_equal_parents_share_a_motes_packets_and_a_sleeper_gets_none():
    nodes = [base("b", 0), sensor("up", 7, 2), sensor("down", 7, -2), sensor("s", 14)]
    assert shares(mesh(*nodes))["s"]["up"] == pytest.approx(shares(mesh(*nodes))["s"]["down"])
    nodes[1] = replace(nodes[1], sleeps=True)
    assert "up" not in shares(mesh(*nodes))["s"]


def test_a_link_is_useless_if_its_way_back_is_known_to_fail_and_not_if_that_is_unknown():
    nodes = Node("b", Role.BASE), Node("s", rate=64)
    for measured, lost in (({}, 0), ({("b", "s"): 0}, 1)):
        network = mesh(*nodes, radio=Radio(retries=3), measured={("s", "b"): 0.95, **measured})
        assert MeshForecast(network, ()).outcome(())[0] == pytest.approx(lost, abs=1e-3)


def test_the_chosen_site_loses_less_under_ctp_than_one_that_only_connects():
    sensors = [sensor(f"s{k}", 19, k - 1) for k in range(3)]
    network = mesh(base("b", 0), *sensors, radio=Radio(12.5, retries=1, retry_wait=0.016))
    lopsided, middle = site("lopsided", 6.7), site("middle", 9.5)
    plan = placed(network, [lopsided, middle, site("astray", 9, 30)], (lopsided,))
    assert (plan.relays, plan.status) == ((middle,), Status.FEASIBLE)
    good, bad = (
        1 - simulate(network, p, 200).delivery_ratio for p in (plan, Plan((lopsided,), ()))
    )
    assert good < 0.7 * bad


def test_no_sensor_is_cut_off_for_the_sake_of_the_others():
    loud = [sensor(f"s{k}", -9.9, k / 10) for k in range(5)]
    network = mesh(base("b", 0), replace(sensor("far", 11), rate=1), *loud, radio=Radio(10))
    plan = placed(network, [site("west", -5), site("east", 5)], (site("east", 5),))
    assert ([relay.id for relay in plan.relays], plan.unserved) == (["east"], {})


def test_a_useless_relay_stays_home_and_none_moves_for_a_trifle():
    assert not placed(mesh(base("b", 0), sensor("s", 2)), [site("p", 1)]).relays
    network, sites = mesh(base("b", 0), sensor("s", 16)), [site("best", 8), site("held", 8.3)]
    assert placed(network, sites, (sites[1],)).relays == (sites[0],)
    assert placed(network, sites, (sites[0],), Plan((sites[1],), ())).relays == (sites[1],)


def test_a_meshs_plan_bridges_a_gap_and_predicts_what_ctp_delivers():
    network = mesh(base("b", 0), sensor("s", 27), radio=Radio(10), relays=2)
    plan = make_plan(network, settings=Settings(30), sites=[site(f"p{x}", x) for x in range(1, 27)])
    assert [relay.id for relay in plan.relays] == ["p9", "p18"]
    delivered = simulate(network, plan, 1000).delivery_ratio
    assert plan.predicted.delivery_ratio == pytest.approx(delivered, abs=0.05)
