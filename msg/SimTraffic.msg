# Simulation only: the true packet counts since the start. No production node reads this.

std_msgs/Header header
string[] sensors
uint64[] generated
uint64[] delivered
