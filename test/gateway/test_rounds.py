"""When motes back off, and what brings them back."""

import pytest
from support.air import Air, chain, grid, line

from rnp_ros.gateway import wire
from rnp_ros.gateway.rounds import TreeRounds

RING = [*line(6), (6, 1)]


def calm(links, tables):
    air = Air(links, acks=True)
    air.install(tables)
    air.run(600)
    assert air.installer.calm
    air.frames.clear()
    return air


def test_settled_motes_back_off_and_a_change_is_still_installed_at_once():
    air = calm(RING, chain(6, 5, 4, 3, 2, 1))
    air.run(1920)
    assert air.frames[wire.Kind.HELLO] <= 6 * 14  # a mote at full pace sends 640
    assert air.install(chain(2, 3, 4, 5, 6, 1)) < 3
    air.frames.clear()
    air.run(30)
    assert air.frames[wire.Kind.HELLO] >= 6 * 10


def test_motes_that_are_not_told_of_acknowledgements_never_back_off():
    air = Air(line(3))
    assert not any(air.run(10) or air.installer.calm for _ in range(40))


@pytest.mark.parametrize("event", ["reboot", "restart"])
def test_a_rebooted_mote_or_a_restarted_host_need_not_wait_for_rare_hellos(event):
    air = calm(grid(3), chain(9, 6, 3, 2, 1))
    if event == "reboot":
        air.reboot(6)
    else:
        air.restart_host(0)
    air.run(6)
    assert not air.installer.unconfirmed
    assert air.held[6] == ((3, 255),)


def test_a_mote_whose_only_other_parent_is_further_out_is_given_a_new_round():
    air = calm([*line(8), (8, 1)], {})
    air.cut(1, 2)
    air.run(330)  # its next report, or one that it passes on, shows that the parent has gone
    assert [air.motes[address].detour for address in (2, 3, 4)] == [3, 4, 5]


def calms(summaries, silent_from=float("inf")):
    """The times of calm, among motes that report every 30 s. Mote 0 has a packet every 60 s."""
    rounds, times = TreeRounds(), []
    for time in range(0, 1200, 6):
        for mote, summary in enumerate(summaries):
            if time % 30 == 0 and (mote or time < silent_from):
                rounds.heard_report(wire.Report(mote, 0, 1, 0, (), summary=summary), time)
        if time % 60 == 0 and time < silent_from:
            rounds.heard_data(0, time)
        rounds.advance(time, time)
        times += [time] * rounds.calm
    return times


IDLE = wire.MoteSummary(1, hears_acks=True)
BUSY = IDLE._replace(busy=True)


def test_there_is_no_calm_with_a_mote_of_protocol_1_or_where_half_are_busy():
    assert calms([IDLE, IDLE, BUSY]) == list(range(180, 1200, 6))
    assert calms([IDLE, IDLE, None]) == calms([IDLE, BUSY]) == []


def test_a_mote_whose_packets_are_overdue_ends_the_calm_once():
    times = calms([IDLE, IDLE], silent_from=300)
    assert times == [*range(180, 270 + 276, 6), *range(270 + 276 + 180, 1200, 6)]


@pytest.mark.parametrize(
    ("sleeps", "delivers", "stays_calm"),
    [(True, False, True), (True, True, False), (False, False, False)],
)
def test_a_sleeper_that_is_heard_once_and_delivers_nothing_leaves_the_calm_alone(
    sleeps, delivers, stays_calm
):
    rounds, calm = TreeRounds(), []
    for time in range(0, 1200, 6):
        rounds.heard_report(wire.Report(1, 0, 1, 0, (), summary=IDLE), time)
        if time == 300:
            summary = IDLE._replace(sleeps=sleeps)
            rounds.heard_report(wire.Report(2, 0, 1, 0, (), summary=summary), time)
            if delivers:
                rounds.heard_data(2, time)
        rounds.advance(time, time)
        calm += [rounds.calm] if time >= 180 else []
    assert all(calm) == stays_calm
