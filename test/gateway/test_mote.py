from graphlib import TopologicalSorter

import pytest
from support.air import KEY, Air, grid, line

from rnp_ros.gateway import wire
from rnp_ros.gateway.mote import Mote
from rnp_ros.network.nodes import Role


def fragment(version, hop, key=KEY, boot=1):
    (unsigned,) = wire.fragments_of(7, version, ((hop, 255),))
    return wire.encode(unsigned._replace(serial=hop, tag=wire.tag_of(unsigned, key, boot)))


def reporters(air, seconds):
    """The motes whose reports reach the host in this time."""
    heard, drops = set(), air.drops

    def listen(sender, receiver, message):
        if receiver == wire.HOST and isinstance(message, wire.Report):
            heard.add(message.mote)
        return drops(sender, receiver, message)

    air.drops = listen
    air.run(seconds)
    air.drops = drops
    return heard


def test_a_table_is_taken_and_confirmed():
    mote = Mote(7, Role.SENSOR, boot=1, now=0, key=KEY)
    ((to, payload, _),) = mote.receive(3, fragment(5, hop=3), 0)
    status = wire.decode(payload)
    assert mote.table == ((3, 255),)
    assert (to, status.version, status.digest) == (3, 5, wire.digest_of(mote.table))
    assert wire.is_authentic(status, KEY, boot=1)


@pytest.mark.parametrize(
    "bad",
    [
        pytest.param(fragment(6, hop=4, key=b""), id="no key"),
        pytest.param(fragment(6, hop=4, key=KEY[::-1]), id="another key"),
        pytest.param(fragment(6, hop=4)[:-8] + fragment(6, hop=3)[-8:], id="altered"),
        pytest.param(fragment(4, hop=4), id="an older version"),
        pytest.param(fragment(6, hop=4, boot=0), id="from before a reboot"),
    ],
)
def test_a_forged_or_replayed_table_is_rejected(bad):
    mote = Mote(7, Role.SENSOR, boot=1, now=0, key=KEY)
    mote.receive(3, fragment(5, hop=3), 0)
    mote.receive(3, bad, 0)
    assert (mote.version, mote.table) == (5, ((3, 255),))


def test_a_keepalive_from_the_radio_does_not_make_a_root():
    base = Mote(1, Role.BASE, boot=1, now=0)
    keepalive = wire.encode(wire.Keepalive(round=0, roll_call=True))
    assert base.receive(2, keepalive, 0) == []
    assert [sent.to for sent in base.receive(wire.HOST, keepalive, 0)] == [wire.HOST]


def test_motes_with_no_table_still_report():
    assert reporters(Air(grid(4)), 40) == set(range(1, 17))


def test_reports_find_a_way_round_a_dead_mote():
    air = Air([*line(8), (8, 1)])
    air.run(20)
    air.fail(2)
    air.run(15)
    assert reporters(air, 32) == {1, 3, 4, 5, 6, 7, 8}


def test_reports_avoid_a_link_that_works_one_way():
    air = Air([*line(4), (4, 1)])
    air.drops = lambda sender, receiver, message: (sender, receiver) == (4, 1)
    air.run(30)
    assert 4 in reporters(air, 32)


def test_motes_that_are_cut_off_soon_send_only_their_regular_hellos():
    air = Air([(100, 1), *grid(4)], bases=(100,))
    air.run(30)
    air.fail(100)
    air.run(30)
    air.frames.clear()
    air.run(30)
    assert air.frames.keys() == {wire.Kind.HELLO}
    assert air.frames[wire.Kind.HELLO] <= 16 * 11


@pytest.mark.parametrize("seed", range(3))
def test_the_control_tree_has_no_loop_while_lossy_links_keep_it_changing(seed):
    air, parents, changes = Air(grid(5), loss=0.4, seed=seed), {}, 0
    for _ in range(300):
        air.run(0.3)
        earlier, parents = parents, {a: [mote.detour] for a, mote in air.motes.items()}
        TopologicalSorter(parents).prepare()  # raises CycleError
        changes += parents != earlier
    assert changes > 20


def test_motes_rejoin_after_the_rounds_have_wrapped():
    air = Air(line(3))
    air.run(20)
    air.set_connected(1, False)
    air.run(6 * wire.ROUNDS * 3 / 4)
    air.set_connected(1, True)
    assert reporters(air, 8) == {1, 2, 3}


def test_a_mote_with_more_neighbours_than_it_can_keep_is_still_heard():
    crowd = range(1, 41)
    air = Air([(a, b) for a in crowd for b in crowd if a < b] + [(40, 50)])
    assert reporters(air, 45) == {*crowd, 50}
