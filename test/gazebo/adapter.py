"""What ros_gz_bridge does for Harmonic, for Classic. Usage: python -m gazebo.adapter PORT ROBOT...

It also publishes, on /bumps, the names of any two things that touch a robot's hull.
"""

import math
import sys
import time
from array import array
from functools import partial

import rclpy
from builtin_interfaces.msg import Time
from gazebo.transport import Client, decode
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

WORLD = "/gazebo/site"
PERIOD = 0.05  # simulated seconds between ticks of the clock, and between poses


class Adapter:
    def __init__(self, node, gazebo, robots):
        self._ticked = -math.inf
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._bumps = node.create_publisher(String, "/bumps", 10)
        self._truth = {}
        for robot in robots:
            topics = [f"{robot}/ground_truth", f"{robot}/odom"]  # the launch file remaps instead
            self._truth[robot.encode()] = [node.create_publisher(Odometry, t, 10) for t in topics]
            scans = node.create_publisher(LaserScan, f"{robot}/scan", 10)
            body = f"{WORLD}/{robot}/base_link"
            gazebo.subscribe(f"{body}/lidar/scan", "LaserScanStamped", partial(on_scan, scans))
            gazebo.subscribe(f"{body}/bumper", "Contacts", self._on_contacts)
            wheels = gazebo.advertise(f"{WORLD}/{robot}/vel_cmd", "Pose")
            node.create_subscription(Twist, f"{robot}/cmd_vel", partial(on_twist, wheels), 1)
        gazebo.subscribe(f"{WORLD}/pose/info", "PosesStamped", self._on_poses)

    def _on_poses(self, message):
        stamp = time_from(message[1][0])
        now = stamp.sec + stamp.nanosec * 1e-9
        if now - self._ticked < PERIOD - 1e-6:
            return
        self._ticked = now
        self._clock.publish(Clock(clock=stamp))
        for pose in map(decode, message[2]):
            if publishers := self._truth.get(pose[1][0]):
                odometry = odometry_from(pose, stamp)
                for publisher in publishers:
                    publisher.publish(odometry)

    def _on_contacts(self, message):
        for contact in map(decode, message[1][:1]):
            self._bumps.publish(String(data=f"{contact[1][0].decode()} {contact[2][0].decode()}"))


def time_from(data):
    fields = decode(data)
    return Time(sec=fields[1][0], nanosec=fields[2][0])


def odometry_from(pose, stamp):
    odometry = Odometry(child_frame_id="base_link")
    odometry.header.stamp, odometry.header.frame_id = stamp, "map"
    at, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    at.x, at.y, at.z = (value for (value,) in decode(pose[3][0]).values())
    turn.x, turn.y, turn.z, turn.w = (value for (value,) in decode(pose[4][0]).values())
    return odometry


def on_scan(publisher, message):
    fields = decode(message[2][0])
    names = ("angle_min", "angle_max", "angle_increment", "range_min", "range_max")
    scan = LaserScan(**{name: fields[number][0] for number, name in enumerate(names, 3)})
    scan.header.stamp, scan.header.frame_id = time_from(message[1][0]), "lidar"
    scan.ranges = array("f", fields[13])
    publisher.publish(scan)


def on_twist(wheels, twist):
    """Classic's plugin takes a pose: x is the speed, and the yaw is the turn rate to the right."""
    half = -twist.angular.z / 2
    position = {1: twist.linear.x, 2: 0.0, 3: 0.0}
    wheels({3: position, 4: {2: 0.0, 3: 0.0, 4: math.sin(half), 5: math.cos(half)}})


def connect(port, seconds=120):
    deadline = time.monotonic() + seconds
    while True:
        try:
            return Client(port)
        except ConnectionRefusedError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


if __name__ == "__main__":
    gazebo = connect(int(sys.argv[1]))
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("classic_adapter")
    Adapter(node, gazebo, sys.argv[2:])
    rclpy.spin(node)
