"""Telling our goals from other people's, and seeing that those we gave up are cancelled."""

import re
from collections.abc import Iterable, Iterator
from uuid import uuid4

_MARK = b"rnp\0".hex()  # the start of each of our goal ids
_CANCEL_INTERVAL = 2.0  # seconds between repeats of an unanswered cancel
_MOST_ABANDONED = 8


def new_goal_id() -> str:
    return _MARK + uuid4().hex[len(_MARK) :]


def is_goal_id(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


def is_ours(goal_id: str) -> bool:
    return goal_id.startswith(_MARK)


class AbandonedGoals:
    """Goals that Nav2 may still be following, though we no longer want it to."""

    def __init__(self, goal_ids: Iterable[str]) -> None:
        self._next_cancel = dict.fromkeys(goal_ids, 0.0)

    def __iter__(self) -> Iterator[str]:
        return iter(self._next_cancel)

    def add(self, goal_id: str) -> None:
        self._next_cancel[goal_id] = 0.0
        if len(self._next_cancel) > _MOST_ABANDONED:
            del self._next_cancel[next(iter(self))]

    def discard(self, goal_id: str) -> None:
        self._next_cancel.pop(goal_id, None)

    def due(self, now: float) -> list[str]:
        """Those to cancel now. Each comes up again until it is discarded."""
        goal_ids = [goal_id for goal_id, at in self._next_cancel.items() if now >= at]
        self._next_cancel |= dict.fromkeys(goal_ids, now + _CANCEL_INTERVAL)
        return goal_ids
