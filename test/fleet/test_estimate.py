import math
from dataclasses import replace

import pytest
from support.builders import base, scenario, sensor

from rnp_ros.fleet.estimate import Estimator
from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Role
from rnp_ros.network.scenario import Routing
from rnp_ros.network.state import LinkState, Liveness, MoteState, NetworkState

LINE = scenario(base("b", 0), sensor("s", 5), sensor("t", 12))


def mote(name="s", liveness=Liveness.HEARD, rate=128.0, delivery=1.0):
    return MoteState(name, Role.SENSOR, liveness, rate, delivery)


def told(*states):
    estimator = Estimator(LINE)
    for state in states:
        estimator.update(state, 100, 100)
    return estimator


def test_a_heard_rate_replaces_the_scenarios_and_a_dead_mote_drops_out():
    estimate = told(NetworkState((mote(), mote("t", Liveness.DEAD)))).estimate
    assert [(n.id, n.rate) for n in estimate.applied_to(LINE).sensors] == [("s", 128)]


def test_a_restarted_monitor_does_not_undo_what_is_known():
    known = NetworkState((mote(), mote("t", Liveness.DEAD)))
    blank = NetworkState((mote("s", Liveness.UNKNOWN, 64), mote("t", Liveness.CUT_OFF)))
    assert told(known, blank).estimate == told(known).estimate
    assert not told(known, NetworkState((mote("t"),))).estimate.dead


@pytest.mark.parametrize(
    ("reports", "is_weak"),
    [
        ([(0.1, 100)], True),
        ([(0.1, 10)], False),  # too few frames
        ([(0.4, 100)], False),  # congestion can do that
        ([(0.1, 100), (0.4, 100)], True),
        ([(0.1, 100), (0.9, 100)], False),
    ],
)
def test_a_link_is_weak_only_on_good_evidence_and_does_not_flap(reports, is_weak):
    states = [NetworkState((), (LinkState("t", "s", *report),)) for report in reports]
    assert (("t", "s") in told(*states).estimate.weak_links) is is_weak


@pytest.mark.parametrize(
    ("state", "stamp", "cause"),
    [
        (NetworkState((mote(rate=math.nan),)), 101, "rate of 's' is nan"),
        (NetworkState((mote(rate=-1),)), 101, "rate of 's' is -1"),
        (NetworkState((mote(delivery=math.nan),)), 101, "delivery ratio"),
        (NetworkState((mote(), mote())), 101, "'s' 2 times"),
        (NetworkState((mote(),), (LinkState("s", "b", math.inf, 1),)), 101, "link 's' to 'b'"),
        (NetworkState((mote(),)), 60, "41 s old"),
        (NetworkState((mote(),)), 99, "older than that of the last"),
        (NetworkState((mote(),)), 1e6, "in the future"),
    ],
)
def test_a_bad_state_is_refused_whole(state, stamp, cause):
    estimator = told(NetworkState())
    with pytest.raises(InputError, match=cause):
        estimator.update(state, stamp, 101)
    assert (estimator.estimate.rates, estimator.stamp) == ({}, 100)


@pytest.mark.parametrize("now", [5, 90])
def test_states_are_taken_again_after_the_clock_is_set_back(now):
    estimator = told(NetworkState())
    estimator.update(NetworkState((mote(),)), now, now)
    assert estimator.estimate.rates["s"] == 128


def test_what_was_believed_of_a_mote_goes_when_it_is_moved_or_deleted():
    state = NetworkState((mote(), mote("t", Liveness.DEAD)), (LinkState("t", "s", 0.1, 100),))
    known = told(state).estimate
    assert Estimator(LINE, known).estimate == known
    for nodes in (LINE.nodes[:2], (*LINE.nodes[:2], sensor("t", 9))):
        restored = Estimator(scenario(*nodes), known).estimate
        assert (restored.rates, restored.dead, restored.weak_links) == ({"s": 128}, set(), {})


def test_a_meshs_links_are_taken_at_their_word_once_they_differ_enough():
    estimator = Estimator(replace(LINE, routing=Routing.MESH))
    reports = ("s", "b", 0.6), ("b", "s", 0.97), ("t", "b", 0.9), ("t", "stranger", 1.0)
    estimator.update(NetworkState((), tuple(LinkState(*link, 100) for link in reports)), 100, 100)
    assert estimator.estimate.links == {("s", "b"): 0.6, ("t", "b"): 0.9}
