"""Random faults through the real cores. RNP_SCHEDULES=1000 runs the full set."""

import os

import pytest
from support.fault_schedule import Schedule

# A robot that gets stuck on its site while leaving; a base station that dies during a restart.
RARE = {931, 942}


@pytest.mark.parametrize(
    "seed", sorted(RARE.union(range(int(os.environ.get("RNP_SCHEDULES", 20)))))
)
def test_whatever_fails_it_stays_safe_and_settles(seed):
    schedule = Schedule(seed)
    try:
        schedule.play()
    finally:  # shown if it fails
        print(*schedule.story, *schedule.loop.records, sep="\n")
