from rnp_ros.fleet.member import Bar


def test_a_bar_holds_from_the_instant_that_it_is_set_until_it_ends():
    for tenths in range(20, 2000):
        now = tenths * 0.1
        bar = Bar().renewed("goal rejected", 120.0, now)
        assert [bar.holds(now + later) for later in (-1, 0, 119, 121)] == [False, True, True, False]
