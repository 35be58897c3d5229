"""Random faults through the real cores. RNP_SCHEDULES and RNP_OPERATOR_SCHEDULES say how many."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support.fault_schedule import Schedule
from support.operator_schedule import OperatorSchedule

# A robot that gets stuck on its site while leaving; a base station that dies during a restart.
RARE = {931, 942}


@pytest.mark.parametrize(
    "seed", sorted(RARE.union(range(int(os.environ.get("RNP_SCHEDULES", 20)))))
)
def test_whatever_fails_it_stays_safe_and_settles(seed, tmp_path):
    schedule = Schedule(seed, tmp_path)
    try:
        schedule.play()
    finally:  # shown if it fails
        print(*schedule.story, *schedule.loop.records, sep="\n")


def test_whatever_the_operator_and_the_disk_do_no_wrong_goal_goes_out():
    seeds, goals = range(int(os.environ.get("RNP_OPERATOR_SCHEDULES", 100))), 0
    for seed in seeds:
        with TemporaryDirectory() as folder:
            schedule = OperatorSchedule(seed, Path(folder))
            try:
                schedule.play()
            except AssertionError:
                print(f"seed {seed}", *schedule.story, *schedule.records, sep="\n")
                raise
        goals += schedule.goals_audited
    print(f"{goals} goals audited")
    assert goals > len(seeds)
