from rnp_ros.sim.pacing import Pacer


def test_time_runs_fast_only_while_every_node_keeps_up():
    pacer = Pacer(20, ["planner", "dispatcher"])
    pacer.report("planner", 10, busy=False)
    assert pacer.speed(10) == 1  # the dispatcher has not been heard
    pacer.report("dispatcher", 10, busy=False)
    assert (pacer.speed(12), pacer.speed(14)) == (20, 1)


def test_a_solve_takes_as_many_simulated_seconds_as_real_ones():
    pacer = Pacer(20, ["planner"])
    pacer.report("planner", 10, busy=True)
    assert pacer.speed(10) == 1
    pacer.report("planner", 11, busy=False)
    assert pacer.speed(11) == 20


def test_time_slows_while_tables_cross_the_gateway_link():
    pacer = Pacer(20, [])
    pacer.host_spoke(10)
    assert pacer.speed(10.5) < pacer.speed(12) == 20


def test_time_all_but_stops_while_a_node_warms_up():
    pacer = Pacer(25, ["planner"])
    pacer.report("planner", 0, busy=True, warming=True)
    assert 0 < pacer.speed(1) < 0.1
    pacer.report("planner", 1, busy=False)
    assert pacer.speed(2) == 25
