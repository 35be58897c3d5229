"""The newest transform of each TF frame, which is all of tf2 that finding a robot needs.

Ages are counted from when a transform arrived and never from its stamp, so a robot's clock need
not agree with ours.
"""

import math
from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Floats, Point

_MAX_FRAMES = 1000  # some detectors add a frame for every object that they see


class Transform(NamedTuple):
    """Where a frame is in its parent."""

    parent: str
    translation: Point
    rotation: tuple[float, float, float, float]  # a quaternion: x, y, z, w
    stamp: float = 0.0  # on the robot's clock
    received: float | None = None  # on ours; None for a static transform, which never ages


class TransformTree:
    """The frames of one pair of `tf` and `tf_static` topics."""

    def __init__(self) -> None:
        self._by_child: dict[str, Transform] = {}

    def __contains__(self, frame: str) -> bool:
        return frame in self._by_child

    def add(self, child: str, transform: Transform) -> None:
        """Keep a transform, unless tf2 would drop it too."""
        length = math.hypot(*transform.rotation)
        if not (0 < length < math.inf and all(map(math.isfinite, transform.translation))):
            return
        self._by_child[child] = transform
        if len(self._by_child) > _MAX_FRAMES:
            del self._by_child[min(self._by_child, key=self._last_use)]

    def root(self, frame: str) -> str:
        """The frame at the top of this one's tree."""
        return self._ancestry(frame)[-1]

    def lookup(
        self, point: Point, frame: str, target: str
    ) -> tuple[Point, dict[str, Transform]] | None:
        """A point of `frame` in `target`, and the transforms between them by child frame.

        The transforms come in order from `frame`. None means that nothing joins the two.
        """
        up, down = self._ancestry(frame), self._ancestry(target)
        common = next((name for name in up if name in down), None)
        if common is None:
            return None
        up, down = up[: up.index(common)], down[: down.index(common)][::-1]
        used = {name: self._by_child[name] for name in up + down}
        vector = np.array(point, float)
        for name in up:
            vector = _matrix(used[name]) @ vector + used[name].translation
        for name in down:
            vector = _matrix(used[name]).T @ (vector - used[name].translation)
        return Point(*vector.tolist()), used

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._by_child.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _last_use(self, child: str) -> float:
        received = self._by_child[child].received
        return math.inf if received is None else received


def _matrix(transform: Transform) -> Floats:
    x, y, z, w = np.divide(transform.rotation, math.hypot(*transform.rotation))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)
