"""The library as it was released with protocol 1, beside today's and under today's host."""

import pytest
from support.air import KEY, Air, chain, grid, line

from rnp_ros.gateway import wire


@pytest.fixture
def mixed(driver, old_driver):
    """Motes of C, of which these addresses run protocol 1."""

    def firmware(old):
        def start(address, *rest):
            mote = (old_driver if address in old else driver).mote(address, *rest)
            if address in old:
                mote.sent = lambda *_: None
            return mote

        return start

    return firmware


def journey(air, origin):
    """The motes that a new packet passes, up to the host or to where it is lost."""
    path, sent = [origin], air.motes[origin].originate()
    while sent:
        ((to, payload, _),) = sent
        if to == wire.HOST:
            return [*path, to]
        if to not in air.links[path[-1]]:
            break
        path.append(to)
        sent = air.motes[to].forward(payload)
    return path


@pytest.mark.parametrize("old", [{1, 3, 5}, {2, 4, 6}, {1, 2, 3, 4, 5, 6}], ids=str)
def test_tables_and_reports_pass_through_motes_of_either_version(mixed, old):
    air = Air(line(6), loss=0.1, key=KEY, firmware=mixed(old), acks=True)
    air.install(chain(6, 5, 4, 3, 2, 1))
    assert journey(air, 6) == [6, 5, 4, 3, 2, 1, wire.HOST]
    reports = []
    air.drops = lambda _, to, m: (
        to == wire.HOST and isinstance(m, wire.Report) and reports.append(m)
    )
    air.run(70)
    assert {report.mote for report in reports if report.links} == {1, 2, 3, 4, 5, 6}
    assert {report.mote for report in reports if report.summary} == {1, 2, 3, 4, 5, 6} - old


def test_one_mote_of_protocol_1_ends_the_calm(mixed):
    old = set()
    air = Air(grid(2), firmware=mixed(old), acks=True)
    air.install(chain(4, 2, 1))
    air.run(300)
    assert air.installer.calm
    old.add(4)
    air.reboot(4)
    air.run(10)
    assert air.held[4] == ((2, 255),)
    assert not any(air.run(10) or air.installer.calm for _ in range(25))


@pytest.mark.parametrize("acks", [True, False], ids=["told of acks", "as old callers are not"])
@pytest.mark.parametrize(
    ("old", "path"),
    [(set(), [3, 4, 3, 1, wire.HOST]), ({1, 2}, [3, 4, 3, 1, wire.HOST]), ({3}, [3, 4])],
    ids=["new", "old base", "old parent"],
)
def test_data_falls_back_unless_an_old_table_could_send_it_back(mixed, old, path, acks):
    air = Air([(1, 2), (1, 3), (2, 4), (3, 4)], firmware=mixed(old), acks=acks)
    air.install(chain(3, 4, 2, 1))
    air.run(20)
    air.cut(4, 2)
    air.run(25)
    assert journey(air, 3) == path


def test_a_packet_leaves_a_loop_the_first_time_that_it_comes_round(mixed):
    air = Air(line(3), firmware=mixed(set()), acks=True)
    air.install(chain(2, 3))
    air.install(chain(3, 2))  # and 2, no longer listed, keeps its table
    assert journey(air, 3) == [3, 2, 3, 2, 1, wire.HOST]
