"""A scenario as a Gazebo world, with the files that connect its robots to ROS."""
