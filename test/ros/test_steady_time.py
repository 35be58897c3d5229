import pytest

from rnp_ros.ros.common.steady_time import SteadyTime


@pytest.mark.parametrize("step", [-3600, 3600])
def test_setting_the_system_clock_moves_no_deadline(step):
    time = SteadyTime()
    readings = [(5000, 0), (5001, 1), (5002 + step, 2), (5003 + step, 3)]
    assert [time.follow(*reading) for reading in readings] == [5000, 5001, 5002, 5003]


def test_simulated_time_may_leap_forwards_but_never_goes_back():
    time = SteadyTime()
    assert [time.follow(clock, None) for clock in (0, 500, 1, 2)] == [0, 500, 500, 501]
