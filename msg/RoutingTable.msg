# The weighted next hops of one mote. With none, the mote forwards nothing.

string mote
uint16 address
uint16[] next_hops  # radio addresses
float64[] shares    # one a next hop; they sum to 1
