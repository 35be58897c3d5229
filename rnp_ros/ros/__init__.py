"""Thin ROS 2 nodes around the layers above. The only importer of rclpy."""
