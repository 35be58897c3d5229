# How far the broadcaster has come with the newest RoutingTables.

std_msgs/Header header
uint32 revision
uint32 version        # the newest table version sent to a mote
uint32 total          # how many motes were listed
string[] unconfirmed  # those that have not confirmed their table
uint16[] hops_in_use  # addresses that some listed mote may still forward to
