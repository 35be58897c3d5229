# The state of the sensor network. Positions come from the scenario.
# A scenario's node that is not listed keeps the scenario's values.

std_msgs/Header header
Mote[] motes
Link[] links
