"""What can be read off the table of states alone."""

from rnp_ros.fleet.robot_states import TRANSITIONS, RobotEvent, State

ARROWS = [(old, event, new) for old, row in TRANSITIONS.items() for event, new in row.items()]


def test_there_is_one_way_to_send_a_goal():
    assert [(old, event) for old, event, new in ARROWS if new is State.SENT] == [
        (State.READY, RobotEvent.GO)
    ]


def test_a_person_can_take_over_in_any_state_and_only_a_release_ends_that():
    for state in set(State) - {State.HELD}:
        assert TRANSITIONS[state][RobotEvent.TAKEN_OVER] is State.HELD
    assert TRANSITIONS[State.HELD] == {RobotEvent.RELEASED: State.IDLE}


def test_whatever_has_a_destination_can_be_stopped():
    for state in set(State) - {State.IDLE, State.HELD}:
        assert TRANSITIONS[state][RobotEvent.STOP] is State.IDLE
