# A chosen relay site and the robot that is to hold it.

string site
geometry_msgs/Point position
string robot
