import pytest
from support.results import result

from rnp_ros.sim.study.summary import summarise


def rows(variant, versus, **ratios):
    return [
        result(variant=variant, versus=versus, network=network, run=run, delivery_ratio=ratio)
        for network, runs in ratios.items()
        for run, ratio in enumerate(runs)
    ]


def test_gains_are_paired_by_network_so_that_repeated_runs_add_no_false_certainty():
    old = rows("old", "", a=[0.2] * 30, b=[0.8] * 30)
    new = rows("new", "old", a=[0.3] * 30, b=[0.94] * 30)
    first, second = summarise(old + new)
    assert (first.delivery_ratio, first.networks, first.gain) == (0.5, 2, None)
    assert second.gain == pytest.approx(0.12)
    assert second.margin == pytest.approx(12.706 * 0.02, rel=1e-3)  # Student's t, one degree


def test_on_one_network_gains_are_paired_by_run():
    _, new = summarise(rows("old", "", a=[0.5, 0.6, 0.7]) + rows("new", "old", a=[0.6, 0.8, 1.0]))
    assert (new.gain, new.margin) == pytest.approx((0.2, 4.303 * 0.1 / 3**0.5), rel=1e-3)


def test_one_run_has_no_margin():
    _, new = summarise(rows("old", "", a=[0.5]) + rows("new", "old", a=[0.75]))
    assert (new.gain, new.margin) == (0.25, None)
