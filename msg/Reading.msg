# One packet of a sensor. Each is published once, however many base stations heard it.

std_msgs/Header header  # stamped when the gateway passed it on
string mote             # the scenario's id
uint16 sequence         # the mote's own count, which wraps, and starts again when it reboots
uint8[] payload
