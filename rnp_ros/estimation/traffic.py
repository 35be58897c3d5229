"""How much one sensor generates and how much of it arrives, from its sequence numbers."""

from collections import deque
from math import inf, log, sqrt
from typing import NamedTuple

_MODULUS = 1 << 16
_WINDOW = 1024  # packets; a number further back than this is a new count, not a late packet
_WINDOW_MASK = (1 << _WINDOW) - 1
_FASTEST = 500.0  # packets a second; no 802.15.4 radio sends more

_SAMPLE_GAP = 2.0  # seconds, as are all the times here
_SAMPLES = 24
_MEMORY = 300.0  # of a rate that holds steady
_SETTLING = 6.0  # that a new rate must have lasted before it is believed
_REFINING = 60.0  # for which it then follows every count; later it moves only if proved wrong
_SIGNIFICANCE = 25.0  # five standard deviations, squared
_SMALLEST_STEP = 0.15  # of the rate; a smaller one is followed slowly
_LEAST_DISPERSION = 0.1


class _Sample(NamedTuple):
    time: float
    generated: float
    received: int


class SensorTraffic:
    """The rate is the mean since the last step, so it is steady and yet follows a step at once.

    A step is judged against the noise that this sensor has shown: that of a Poisson source at
    first, less for one that proves regular, and more for a bursty one.
    """

    def __init__(self, rate: float) -> None:
        self.rate = rate  # packets a second
        self._epoch: int | None = None
        self._next = 0  # sequence number
        self._arrived = 0  # a bit for each number before `_next`
        self._generated, self._received = 0.0, 0
        self._counted_at = 0.0
        self._samples: deque[_Sample] = deque(maxlen=_SAMPLES)
        self._anchor = _Sample(0.0, 0.0, 0)  # where the present rate began
        self._refine_until = -inf
        self._dispersion, self._intervals = 1.0, 1  # the variance of a count over its mean

    def arrived(self, epoch: int, sequence: int, now: float) -> None:
        """Count a data packet, once however often it comes."""
        age = self._count_to(epoch, sequence + 1, now)
        if not self._arrived >> age & 1:
            self._arrived |= 1 << age
            self._received += 1
        if not age:
            self._sample(now)

    def reported(self, epoch: int, generated: int, now: float) -> None:
        """Take the mote's own word for its next sequence number."""
        if not self._count_to(epoch, generated, now):
            self._sample(now)

    def delivery_ratio(self, now: float) -> float:
        if not self._samples:
            return 0.0
        first = self._samples[0]
        overdue = max(0.0, self.rate * (now - self._counted_at) - 2)
        generated = self._generated - first.generated + overdue
        if generated < 1:
            return float(self._received > 0 or not self.rate)
        return min(1.0, (self._received - first.received) / generated)

    @property
    def usual_delivery(self) -> float:
        """The share of its packets that arrived, up to the last news of it."""
        return self.delivery_ratio(self._counted_at)

    def missed(self, now: float) -> float:
        """How many packets should have arrived since the last news, had nothing changed."""
        return self.rate * self.usual_delivery * (now - self._counted_at)

    def _count_to(self, epoch: int, count: int, now: float) -> int:
        """Move on to this count, or return how far behind it is."""
        behind = (self._next - count) % _MODULUS
        if epoch == self._epoch and 0 < behind < _WINDOW and now < self._counted_at + _SETTLING:
            return behind
        ahead, elapsed = -behind % _MODULUS, max(0.0, now - self._counted_at)
        wrapped = self.rate * elapsed > _MODULUS / 2
        plausible = ahead < min(_MODULUS / 2, _FASTEST * (elapsed + _SETTLING))
        if epoch == self._epoch and plausible and not wrapped:
            self._generated += ahead
            self._arrived = self._arrived << ahead & _WINDOW_MASK
        else:  # the count began again, so the gap says nothing of the rate
            self._generated += self.rate * elapsed if self._samples else 0.0
            self._epoch, self._arrived = epoch, 0
        self._next, self._counted_at = count % _MODULUS, now
        return 0

    def _sample(self, now: float) -> None:
        sample = _Sample(now, self._generated, self._received)
        if not self._samples:
            self._anchor = sample
        elif now < self._samples[-1].time + _SAMPLE_GAP:
            return
        else:
            self._learn_noise(self._samples[-1], sample)
            self._update_rate(sample)
        self._samples.append(sample)

    def _learn_noise(self, start: _Sample, end: _Sample) -> None:
        if start.time - self._anchor.time < _SAMPLE_GAP:
            return
        expected = _slope(self._anchor, start) * (end.time - start.time)
        surprise = (end.generated - start.generated - expected) ** 2 / max(expected, 1.0)
        self._intervals = min(self._intervals + 1, 64)
        # The cap keeps a step from passing for noise.
        change = (min(surprise, 8 * self._dispersion) - self._dispersion) / self._intervals
        self._dispersion = max(self._dispersion + change, _LEAST_DISPERSION)

    def _update_rate(self, end: _Sample) -> None:
        candidates = [sample for sample in self._samples if sample.time > self._anchor.time]
        evidence = [self._evidence_of_step(sample, end) for sample in candidates]
        if max(evidence, default=0.0) > _SIGNIFICANCE * self._dispersion:
            start, after, *_ = [*candidates[evidence.index(max(evidence)) :], end]
            if after.time < start.time + _SETTLING:
                start = after  # the interval between them may hold the step itself
            if end.time >= start.time + _SETTLING:
                self._anchor, self.rate = start, _slope(start, end)
                self._refine_until = end.time + _REFINING
            return
        span, mean = end.time - self._anchor.time, _slope(self._anchor, end)
        doubt = 1 + 3 * sqrt(self._dispersion * span * min(mean, self.rate))  # packets
        is_wrong = span >= _SETTLING and abs(mean - self.rate) * span > doubt
        if is_wrong or end.time < self._refine_until:
            self.rate = mean
        if span > _MEMORY:
            self._anchor = _Sample(end.time - _MEMORY, end.generated - mean * _MEMORY, 0)

    def _evidence_of_step(self, split: _Sample, end: _Sample) -> float:
        """Twice the log likelihood ratio of two Poisson rates, before and after, to one."""
        before, after = _slope(self._anchor, split), _slope(split, end)
        first, second = split.time - self._anchor.time, end.time - split.time
        change = abs(after - before)
        if change < _SMALLEST_STEP * before or change * min(first, second) <= 2:
            return 0.0
        mean = _slope(self._anchor, end)
        parts = ((before, first), (after, second))
        return 2 * sum(rate * span * log(rate / mean) for rate, span in parts if rate > 0)


def _slope(start: _Sample, end: _Sample) -> float:
    return max(0.0, end.generated - start.generated) / (end.time - start.time)
