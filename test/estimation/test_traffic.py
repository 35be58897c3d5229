import random

import pytest

from rnp_ros.estimation.traffic import SensorTraffic


class Source:
    """A sensor whose packets are lost at random, and reach the host in batches."""

    def __init__(self, rate, *, assumed=None, delivery=1.0, poisson=False, first=0, seed=0):
        self.traffic = SensorTraffic(rate if assumed is None else assumed)
        self.rate, self.delivery, self.poisson = rate, delivery, poisson
        self.now, self.sequence, self.epoch = 0.0, first, 0
        self.random = random.Random(seed)

    def run(self, seconds):
        """The rate as estimated after each packet."""
        end, estimates = self.now + seconds, []
        while self.now < end:
            gap = self.random.expovariate(1) if self.poisson else self.random.uniform(0.8, 1.2)
            self.now += gap / self.rate
            if self.random.random() < self.delivery:
                self.traffic.arrived(self.epoch, self.sequence % 65536, self.now // 0.25 * 0.25)
            self.sequence += 1
            estimates.append(self.traffic.rate)
        return estimates


def test_the_assumed_rate_gives_way_to_what_is_counted():
    source = Source(5, assumed=1)
    assert source.run(2)[-1] == 1
    assert source.run(10)[-1] == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("rate", [0.05, 0.5, 10])
def test_an_hour_of_jitter_and_loss_does_not_move_the_rate(rate):
    estimates = Source(rate, delivery=0.5).run(3600)
    assert (min(estimates), max(estimates)) == pytest.approx((rate, rate), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_an_hour_of_poisson_traffic_shows_no_step(seed):
    source = Source(2, delivery=0.7, poisson=True, seed=seed)
    source.run(120)
    estimates = source.run(3600)
    assert (min(estimates), max(estimates)) == pytest.approx((2, 2), rel=0.2)


@pytest.mark.parametrize(("before", "after"), [(2, 12), (12, 2), (0.5, 2), (4, 6), (2, 0.5)])
def test_a_step_is_seen_within_fifteen_seconds(before, after):
    source = Source(before, delivery=0.8)
    source.run(120)
    source.rate = after
    assert source.run(15)[-1] == pytest.approx(after, rel=0.15)
    assert source.run(120)[-1] == pytest.approx(after, rel=0.05)


def test_congestion_lowers_the_delivery_ratio_and_not_the_rate():
    source = Source(10)
    source.run(60)
    source.delivery = 0.2
    assert min(source.run(60)) == pytest.approx(10, rel=0.05)
    assert source.traffic.delivery_ratio(source.now) == pytest.approx(0.2, abs=0.05)


def test_sequence_numbers_may_wrap():
    source = Source(10, first=65536 - 300)
    assert set(source.run(60)) == {10}
    assert source.traffic.delivery_ratio(source.now) == 1


@pytest.mark.parametrize("epoch", [1, 0], ids=["a new epoch", "the same epoch by chance"])
@pytest.mark.parametrize("first", [0, 20_000, 60_000])
def test_a_reboot_is_not_a_change_of_rate(first, epoch):
    source = Source(4, first=first)
    source.run(60)
    source.sequence, source.epoch = 0, epoch
    estimates = source.run(60)
    assert (min(estimates), max(estimates)) == pytest.approx((4, 4), rel=0.05)


def test_duplicates_count_once_and_late_packets_count():
    traffic = SensorTraffic(4)
    for step in range(0, 160, 4):
        for sequence in (step + 3, step + 1, step + 3, step + 1):
            traffic.arrived(0, sequence, step / 4)
    assert traffic.rate == 4
    assert traffic.delivery_ratio(39) == pytest.approx(0.5, abs=0.02)


def test_reports_give_the_rate_of_a_sensor_whose_packets_never_arrive():
    traffic = SensorTraffic(1)
    for time in (0, 30, 60):
        traffic.reported(0, 3 * time, time)
    assert (traffic.rate, traffic.delivery_ratio(60)) == (3, 0)


def test_silence_keeps_the_rate_and_lowers_the_delivery_ratio():
    source = Source(4)
    source.run(60)
    assert source.traffic.rate == 4
    assert source.traffic.delivery_ratio(source.now + 600) < 0.1
