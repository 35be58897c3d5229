"""Where a robot is in the map frame, from its pose topic, else from TF, else from Nav2's feedback.

Times are seconds on a steady clock of ours. Stamps are the robot's, and decide nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rnp_ros.fleet.transforms import TransformTree
from rnp_ros.network.nodes import Point

MAX_AGE = 10.0  # seconds after which a source that should stream has stopped
_FEEDBACK_AFTER = 1.0  # seconds without another pose; two sources at once would make it jitter
_FEEDBACK = "Nav2's feedback"
_ORIGIN = Point(0, 0)


class ReportedPose(NamedTuple):
    """A position as a robot reported it."""

    frame: str
    position: Point
    received: float
    stamp: float = 0.0
    streams: bool = False  # whether more should follow even while the robot stands still
    deviation: float = 0.0  # metres, where the robot says how sure it is


class TfSource(NamedTuple):
    """A TF topic, and what the robot's own frame may be called there, likeliest first."""

    topic: str
    base_frames: tuple[str, ...]
    tree: TransformTree


class NoPoseError(Exception):
    """Why a source gives no pose."""


class Locator:
    """Chooses among one robot's sources of poses, and says why when none will do."""

    def __init__(self, map_frame: str, topic: str, tf: Sequence[TfSource]) -> None:
        """`topic` is the name of the pose topic, or empty for a robot that is on TF alone."""
        self.map_frame, self.topic, self.tf = map_frame, topic, tf
        self.topic_trouble = ""  # what the graph shows to be wrong with the topic
        self.reported: ReportedPose | None = None  # the topic's newest, in its own frame
        self.feedback: ReportedPose | None = None
        self.pose: ReportedPose | None = None  # the newest that was accepted, in the map frame
        self.source = ""  # of that pose
        self.trouble = ""
        self.needs_tf = True  # false while the topic's poses are in the map frame as they come

    def update(self, now: float) -> Point | None:
        """The robot's position, if there is news of it since the last call."""
        before, causes, self.needs_tf = self.pose, [], True
        for find in (self.from_topic, self.from_tf) if self.topic else (self.from_tf,):
            try:
                source, pose = find(now)
            except NoPoseError as cause:
                causes.append(str(cause))
            else:
                self._accept(source, pose)
                causes, self.needs_tf = [], pose is not self.reported
                break
        self.trouble = "; ".join(causes)
        self._use_feedback(now)
        return self.pose.position if self.pose and self.pose is not before else None

    def from_topic(self, now: float) -> tuple[str, ReportedPose]:
        """The topic's name and its pose in the map frame. Raises `NoPoseError`."""
        pose = self.reported
        if self.topic_trouble or pose is None:
            raise NoPoseError(self.topic_trouble or f"no pose has come on {self.topic}")
        if pose.streams and now - pose.received > MAX_AGE:
            raise NoPoseError(f"{self.topic} has stopped")
        return self.topic, self._in_map_frame(pose, self.topic, now)

    def from_tf(self, now: float) -> tuple[str, ReportedPose]:
        """The TF topic that places the robot, and the pose there. Raises `NoPoseError`."""
        causes = []
        for source in self.tf:
            for base in filter(source.tree.__contains__, source.base_frames):
                try:
                    return source.topic, self._look_up(
                        source, ReportedPose(base, _ORIGIN, -math.inf), now
                    )
                except NoPoseError as cause:
                    causes.append(str(cause))
        raise NoPoseError(causes[0] if causes else f"no base_link on {self.tf[0].topic}")

    def _accept(self, source: str, pose: ReportedPose) -> None:
        """Pass over a pose that is known already, such as AMCL's last from before the feedback."""
        if self.pose is None or pose.received > self.pose.received:
            self.source, self.pose = source, pose

    def _use_feedback(self, now: float) -> None:
        feedback, self.feedback = self.feedback, None
        # A server that does not fill its feedback in sends the origin, in no frame.
        if feedback is None or not feedback.frame:
            return
        is_quiet = self.pose is None or now - self.pose.received >= _FEEDBACK_AFTER
        if is_quiet or self.source == _FEEDBACK:
            try:
                self._accept(_FEEDBACK, self._in_map_frame(feedback, _FEEDBACK, now))
            except NoPoseError:
                return  # `trouble` is about the sources that a standing robot depends on

    def _in_map_frame(self, pose: ReportedPose, origin: str, now: float) -> ReportedPose:
        if not all(map(math.isfinite, pose.position)):
            raise NoPoseError(f"{origin} gives a position that is not a number")
        if pose.frame == self.map_frame:
            return pose
        for source in self.tf:
            try:
                return self._look_up(source, pose, now)._replace(received=pose.received)
            except NoPoseError:
                continue
        raise NoPoseError(f"{origin} is in the frame {pose.frame!r}, not {self.map_frame!r}")

    def _look_up(self, source: TfSource, pose: ReportedPose, now: float) -> ReportedPose:
        found = source.tree.lookup(pose.position, pose.frame, self.map_frame)
        if found is None:
            raise NoPoseError(
                f"{source.topic} leads from {pose.frame!r} to the frame "
                f"{source.tree.root(pose.frame)!r}, not {self.map_frame!r}"
            )
        position, transforms = found
        for child, transform in transforms.items():
            if transform.received is None:
                continue
            if now - transform.received > MAX_AGE:
                raise NoPoseError(f"{transform.parent} -> {child} has stopped on {source.topic}")
            # The stamp nearest the robot is the true one: localisers date theirs ahead.
            stamp, received = pose.stamp or transform.stamp, max(pose.received, transform.received)
            pose = pose._replace(stamp=stamp, received=received, streams=True)
        return pose._replace(frame=self.map_frame, position=position)
