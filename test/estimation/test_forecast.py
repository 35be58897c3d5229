"""The links to plan on, from counts on a site whose range is half what its scenario says."""

import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.estimation.forecast import Forecast
from rnp_ros.estimation.link_estimator import LinkEstimator
from rnp_ros.network.radio import Radio

FIELD = scenario(base("b", 0), sensor("s", 5), sensor("far", 30), radio=Radio(range=10))
TRIED = site("tried", 9)


@pytest.fixture
def forecast():
    estimator = LinkEstimator(FIELD)
    place = estimator.place_at(TRIED.position)
    counts = {("s", "b"): (150, 300), ("b", "s"): (150, 300), ("far", place): (60, 60)}
    for pair, (heard, sent) in (counts | {("b", place): (4, 5)}).items():
        estimator.tallies.count(pair, heard, sent)
    return Forecast(FIELD, estimator.estimates({}), [TRIED])


def test_a_long_link_that_was_heard_one_way_is_expected_to_work_the_other(forecast):
    assert forecast.scenario().measured["tried", "far"] > 0.5


def test_hope_flatters_a_link_of_few_frames_even_at_a_tried_site_but_not_a_known_link(forecast):
    sober, hopeful = forecast.scenario().measured, forecast.scenario(hope=2).measured
    assert hopeful["b", "tried"] > sober["b", "tried"] + 0.1
    assert hopeful["s", "b"] == pytest.approx(sober["s", "b"])


def test_links_that_routes_could_use_with_no_move_are_not_flattered(forecast):
    assert forecast.scenario(hope=2, held=[TRIED]).measured == forecast.scenario().measured
