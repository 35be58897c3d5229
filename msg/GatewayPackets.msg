# What the gateways passed on since the last message.

std_msgs/Header header
string[] connected  # base stations whose gateway link is up
GatewayPacket[] packets
