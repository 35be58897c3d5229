# The tables that the motes should hold now. A mote that is not listed is left alone.

std_msgs/Header header
uint32 revision  # grows with each change, across restarts too
string reason
RoutingTable[] tables
