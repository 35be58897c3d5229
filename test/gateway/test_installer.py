import random
from itertools import count, pairwise

import pytest
from support.air import KEY, Air, chain, grid, line

from rnp_ros.gateway import wire
from rnp_ros.gateway.framing import Packet
from rnp_ros.gateway.mote import Mote
from rnp_ros.network.errors import InputError

RING = [*line(6), (6, 1)]
ONE_WAY, OTHER_WAY = chain(6, 5, 4, 3, 2, 1), chain(2, 3, 4, 5, 6, 1)
DETOUR = [(1, 2), (2, 3), (1, 8), (8, 9), (9, 3)]  # from 3 to 1, by 2 or by the relays 9 and 8


def random_tables(air, rng):
    """Split routes with no loop: each mote forwards only to motes that joined before it."""
    joined, tables = set(air.bases), {}
    while fringe := sorted({n for mote in joined for n in air.links[mote]} - joined):
        mote = rng.choice(fringe)
        hops = sorted(air.links[mote] & joined)
        tables[mote] = {
            hop: rng.uniform(0.1, 1) for hop in rng.sample(hops, rng.randint(1, len(hops)))
        }
        joined.add(mote)
    return tables


def is_table_for(message, *motes):
    return isinstance(message, wire.Fragment) and message.mote in motes


def test_a_long_lossy_line_is_installed():
    air = Air(line(16), loss=0.1)
    air.install(chain(*range(16, 0, -1)), within=45)


def test_only_what_changed_is_sent():
    air = Air(RING)
    air.install(ONE_WAY)
    air.from_host.clear()
    assert air.install(ONE_WAY | {6: {1: 1.0}}) < 1
    air.run(100)
    assert [fragment.mote for fragment in air.tables_sent()] == [6]


def test_a_reversed_path_switches_from_the_base_outwards():
    air = Air(RING)
    air.install(ONE_WAY)
    air.switches.clear()
    air.install(OTHER_WAY)
    assert air.switches == [6, 5, 4, 3, 2]


def test_relays_that_have_just_arrived_get_their_tables_first():
    air = Air(DETOUR, relays=(8, 9))
    air.install(chain(3, 2, 1))
    air.drops = lambda sender, receiver, message: is_table_for(message, 8)
    air.want(chain(3, 9, 8, 1) | chain(2, 1))
    air.run(5)
    assert air.held[3] == ((2, 255),)
    air.drops = lambda *_: False
    air.install(air.wanted)
    assert air.switches[-2:] == [8, 3]


def test_a_relay_that_returns_is_not_trusted_on_its_old_table():
    air = Air(DETOUR, relays=(8, 9))
    through_relays = chain(3, 9, 8, 1) | chain(2, 1)
    air.install(through_relays)
    air.install(chain(3, 2, 1))
    air.drops = lambda sender, receiver, message: is_table_for(message, 9)
    air.want(through_relays)
    air.run(5)
    assert air.installer.unconfirmed == {3, 9}
    assert air.held[3] == ((2, 255),)


def test_a_relay_is_in_use_and_keeps_its_table_until_the_way_round_is_confirmed():
    air = Air(DETOUR, relays=(8, 9))
    air.install(chain(3, 9, 8, 1) | chain(2, 1))
    air.drops = lambda sender, receiver, message: (
        isinstance(message, wire.TableStatus) and message.mote == 3
    )
    air.want(chain(3, 2, 1) | {8: {}, 9: {}})
    air.run(5)
    assert air.held[3] == ((2, 255),)  # it has switched, but the host cannot know
    assert {8, 9} <= air.installer.hops_in_use
    assert {8, 9} <= air.held.keys()
    air.drops = lambda *_: False
    air.install(air.wanted)
    assert air.installer.hops_in_use == {1, 2}
    assert air.switches[-2:] == [9, 8]


def test_going_back_to_the_old_table_overrides_one_that_is_on_its_way():
    air = Air(RING)
    air.install(ONE_WAY)
    air.drops = lambda sender, receiver, message: is_table_for(message, 6)
    air.want(ONE_WAY | {6: {1: 1.0}})
    air.run(0.5)
    late = wire.encode(air.tables_sent()[-1]._replace(serial=200))
    air.want(ONE_WAY)
    assert air.installer.unconfirmed == {6}
    air.drops = lambda *_: False
    air.install(ONE_WAY)
    air.deliver(1, 6, late)
    assert air.held[6] == ((5, 255),)


def test_a_table_that_was_safe_when_first_sent_is_not_repeated_once_it_would_loop():
    air = Air([(1, 2), (2, 9), (9, 1)], relays=(9,))
    air.install(chain(2, 1))
    air.drops = lambda sender, receiver, message: is_table_for(message, 9)
    air.want(chain(9, 2, 1))
    air.run(3)
    air.install(chain(2, 9))
    air.drops = lambda sender, receiver, message: is_table_for(message, 2)
    air.want(chain(9, 2, 1))
    air.run(5)
    assert 9 not in air.held
    air.drops = lambda *_: False
    air.install(air.wanted)


def test_lost_fragments_are_sent_again_and_the_table_switches_whole():
    hops = range(3, 15)
    air = Air([(1, 2), *((2, hop) for hop in hops)])
    losses = [1, 3, 0]  # one part each time, so that no single attempt is complete

    def drops(sender, receiver, message):
        if receiver == 1 and is_table_for(message, 2) and losses and message.part == losses[0]:
            return losses.pop(0) >= 0
        return False

    air.drops = drops
    air.install({2: {hop: float(hop) for hop in hops}})
    assert len(air.held[2]) == 12
    assert air.switches == [2]
    assert [fragment.part for fragment in air.tables_sent()] == [0, 1, 2, 3] * 2


def test_a_table_is_flooded_when_the_trail_to_its_mote_is_gone():
    air = Air([(1, 2), (2, 9), (1, 3), (3, 4)], relays=(9,))
    air.install(chain(9, 2, 1) | chain(4, 3, 1))
    air.run(30)
    air.links |= {2: {1}, 4: {3, 9}, 9: {4}}
    assert air.install(chain(9, 4, 3, 1) | chain(2, 1)) < 2
    assert air.tables_sent()[-1].flood


def test_a_flood_passes_each_mote_at_most_twice():
    air = Air(grid(5))
    air.run(10)
    (probe,) = wire.fragments_of(999, 0, ())
    air.deliver(wire.HOST, 1, wire.encode(probe._replace(flood=True)))
    air.run(5)
    assert 25 <= air.frames[wire.Kind.FRAGMENT] <= 2 * 25


def test_a_dead_mote_is_named_and_asked_ever_less_often():
    air = Air(RING)
    air.install(ONE_WAY)
    air.fail(6)
    air.from_host.clear()
    air.want(ONE_WAY | {6: {1: 1.0}, 3: {2: 0.5, 1: 0.5}})
    air.run(200)
    assert air.installer.unconfirmed == {6}
    times = [time for time, message in air.from_host if is_table_for(message, 6)]
    gaps = [round(later - time) for time, later in pairwise(times)]
    assert gaps == sorted(gaps)
    assert (gaps[0], gaps[-1]) == (1, 30)


def test_a_dead_mote_that_might_close_a_loop_holds_up_the_others_for_a_minute():
    air = Air(RING)
    air.install(ONE_WAY)
    air.fail(6)
    air.want(OTHER_WAY)
    air.run(55)
    assert air.installer.unconfirmed == {2, 3, 4, 5, 6}
    air.run(10)
    assert air.installer.unconfirmed == {6}


def test_a_mote_that_was_never_heard_holds_up_the_others_briefly():
    air = Air(line(3))
    air.want(chain(2, 1) | {3: {2: 0.5, 7: 0.5}, 7: {1: 1.0}})
    air.run(20)
    assert air.installer.unconfirmed == {7}
    assert air.installer.hops_in_use == {1, 2, 7}


def test_a_mote_that_reboots_gets_its_table():
    air = Air(line(4))
    air.install(chain(4, 3, 2, 1))
    air.reboot(3)
    air.run(5)
    assert air.held[3] == ((2, 255),)
    assert not air.installer.unconfirmed


def test_a_mote_that_counts_its_boots_is_not_taken_for_an_echo_of_itself():
    boots = count()
    air = Air(
        line(3), firmware=lambda address, role, _, *rest: Mote(address, role, next(boots), *rest)
    )
    air.install(chain(3, 2, 1))
    for _ in range(5):
        air.run(20)
        air.reboot(3)
        air.run(5)
        assert air.held[3] == ((2, 255),)


def test_a_reboot_is_noticed_from_reports_if_its_announcements_are_lost():
    air = Air(line(3))
    air.install(chain(3, 2, 1))
    air.drops = lambda sender, receiver, message: isinstance(message, wire.TableStatus)
    air.reboot(3)
    air.run(45)
    air.drops = lambda *_: False
    air.run(35)
    assert air.held[3] == ((2, 255),)


def test_a_mote_that_rejoins_gets_the_table_that_it_missed():
    air = Air(RING)
    air.install(ONE_WAY)
    air.drops = lambda sender, receiver, message: 6 in (sender, receiver)
    air.want(ONE_WAY | {6: {1: 1.0}})
    air.run(120)
    air.drops = lambda *_: False
    assert air.install(air.wanted) < 6


def test_tables_go_through_another_base_when_a_gateway_is_down():
    air = Air(line(6), bases=(1, 6))
    air.install(chain(3, 2, 1) | chain(4, 5, 6))
    air.set_connected(1, False)
    air.install(chain(2, 3, 4, 5, 6), within=30)


def test_no_mote_is_written_off_while_every_gateway_is_down():
    air = Air(RING)
    air.install(ONE_WAY)
    air.drops = lambda sender, receiver, message: is_table_for(message, 6)
    air.want(OTHER_WAY)
    air.run(1)
    air.set_connected(1, False)
    air.run(100)
    assert 5 in air.installer.hops_in_use
    air.drops = lambda *_: False
    air.set_connected(1, True)
    air.install(OTHER_WAY)


@pytest.mark.parametrize("is_version_lost", [False, True])
def test_a_restarted_host_sends_nothing_that_motes_hold_and_versions_go_on(is_version_lost):
    air = Air(RING, key=KEY)
    air.install(ONE_WAY)
    newest = air.installer.version
    air.from_host.clear()
    air.restart_host(0 if is_version_lost else newest)
    assert {2, 3, 4, 5} <= air.installer.hops_in_use  # as far as it knows
    air.install(ONE_WAY)
    assert not air.tables_sent()
    air.install(OTHER_WAY)
    assert min(fragment.version for fragment in air.tables_sent()) == newest + 1


def test_a_restarted_host_replaces_tables_that_it_does_not_know_without_a_loop():
    air = Air(RING)
    air.install(ONE_WAY)
    air.switches.clear()
    air.wanted = OTHER_WAY
    air.restart_host(0)
    air.install(OTHER_WAY)
    assert air.switches == [6, 5, 4, 3, 2]


def test_a_mote_with_another_key_stays_unconfirmed():
    air = Air(line(3), key=KEY)
    air.key = KEY[::-1]
    air.reboot(3)
    air.want(chain(3, 2, 1))
    air.run(60)
    assert air.installer.unconfirmed == {3}
    assert 3 not in air.held


def test_a_recorded_status_from_an_earlier_boot_is_soon_put_right():
    air = Air(line(3), key=KEY)
    air.install(chain(3, 2, 1))
    mote = air.motes[3]
    status = wire.TableStatus(3, 0, mote.boot, mote.version, wire.digest_of(mote.table))
    recorded = wire.encode(status._replace(tag=wire.tag_of(status, KEY, mote.boot)))
    air.reboot(3)
    air.run(10)
    air.deliver(1, wire.HOST, recorded)
    assert air.installer.unconfirmed == {3}
    assert air.install(air.wanted) < 5


def test_tables_with_a_loop_are_refused_and_change_nothing():
    air = Air(line(3))
    air.install(chain(3, 2, 1))
    with pytest.raises(InputError, match=r"loop: (2 -> 3 -> 2|3 -> 2 -> 3)"):
        air.installer.want({2: {1: 0.5, 3: 0.5}, 3: {2: 1.0}}, air.seconds)
    assert not air.installer.unconfirmed


def test_garbage_changes_nothing():
    air = Air(line(3))
    air.install(chain(3, 2, 1))
    rng = random.Random(1)
    for _ in range(3000):
        payload = bytes([rng.randint(0x0F, 0x16)]) + rng.randbytes(rng.randrange(30))
        packet = Packet(0, 0, wire.PACKET_TYPE, payload[: rng.randrange(40)])
        air.installer.receive(rng.choice([1, 2]), packet, air.seconds)
    assert not air.installer.unconfirmed
    assert air.installer.version == 2


@pytest.mark.parametrize("seed", range(20))
def test_no_loop_forms_through_loss_reboots_restarts_and_changes_of_mind(seed):
    rng = random.Random(seed)
    air = Air(grid(4), bases=(1, 16), seed=seed, loss=0.2, key=KEY)
    for _ in range(25):
        air.want(random_tables(air, rng))
        air.run(rng.choice([0.1, 0.3, 1, 3, 8]))
        fault = rng.random()
        if fault < 0.3:
            air.reboot(rng.choice(sorted(air.motes)))
        elif fault < 0.4:
            air.restart_host(rng.choice([0, air.installer.version]))
    air.run(40)
    air.install(air.wanted, within=90)
    assert len(air.switches) > 30


def test_a_relay_that_leaves_the_list_is_emptied_unasked_and_gets_its_table_again():
    air = Air(DETOUR, relays=(8, 9))
    through_relays = chain(3, 9, 8, 1) | chain(2, 1)
    air.install(through_relays)
    air.run(10)
    air.fail(8)
    assert air.install(chain(3, 2, 1)) < 20
    air.run(30)
    assert 9 not in air.held
    air.run(60)
    air.from_host.clear()
    air.run(60)
    assert not air.tables_sent()  # it has given up on the dead one
    air.reboot(8)
    air.install(through_relays)
