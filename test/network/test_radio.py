import numpy as np
import pytest

from rnp_ros.network.radio import Radio


def test_delivery_is_linear_between_the_points_and_level_beyond_them():
    radio = Radio(10, delivery_by_distance=((2, 1), (10, 0.6)))
    assert radio.delivery(np.array([0, 6, 99])) == pytest.approx([1, 0.8, 0.6])


def test_the_typical_curve_scales_with_the_range():
    shares = np.array([0.5, 1, 1.6])
    for reach in (5, 200):
        assert Radio(reach).delivery(shares * reach) == pytest.approx([1, 0.83, 0.215])


def test_without_a_range_there_is_no_typical_curve():
    assert Radio().curve == ()


def test_walls_cost_as_much_as_the_distance_that_loses_as_many_decibels():
    radio = Radio(10, wall_loss=10, path_loss_exponent=2)
    assert radio.stretch(np.array([0, 2, 4])) == pytest.approx([1, 10, 100])
