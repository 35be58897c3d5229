# A deployment's notice, in a robot's namespace, that it commands that robot.

string deployment  # its host and its state folder, which a restart does not change
float64 since      # Unix time; of two that claim at once, the earlier keeps the robot
