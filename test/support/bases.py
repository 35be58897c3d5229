"""Wheeled bases with lidars on a floor plan, for pilots to drive."""

import math

import numpy as np

from rnp_ros.sim.robots.driver import Pose

RADIUS = 0.3
BEAMS = np.linspace(-np.pi, np.pi, 180, endpoint=False)
_MARKS = np.arange(RADIUS, 2.5, 0.02)


def roll(pose, speed, turn, seconds):
    yaw = pose.yaw + turn * seconds
    return Pose(*(pose.position + speed * seconds * np.array([math.cos(yaw), math.sin(yaw)])), yaw)


def scan(site_map, pose, others=()):
    """The range on each beam to the walls and to other robots."""
    xs = pose.x + np.cos(pose.yaw + BEAMS)[:, None] * _MARKS
    ys = pose.y + np.sin(pose.yaw + BEAMS)[:, None] * _MARKS
    hit = np.zeros(xs.shape, bool)
    if site_map:
        rows, columns = (
            np.clip((at / site_map.resolution).astype(int), 0, size - 1)
            for at, size in zip((ys, xs), site_map.cells.shape, strict=True)
        )
        hit = site_map.cells[rows, columns] > 0
    for other in others:
        if pose.distance(other) < _MARKS[-1] + RADIUS:
            hit |= (xs - other.x) ** 2 + (ys - other.y) ** 2 <= RADIUS**2
    return np.where(hit.any(axis=1), _MARKS[hit.argmax(axis=1)], np.inf)


def seen_points(pose, ranges):
    hit = np.isfinite(ranges)
    angles = pose.yaw + BEAMS[hit]
    return pose.position + ranges[hit, None] * np.c_[np.cos(angles), np.sin(angles)]
