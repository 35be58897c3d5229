# One sensor, base station or carried relay, as the monitor sees it.

uint8 SENSOR=0
uint8 BASE=1
uint8 RELAY=2

uint8 UNKNOWN=0  # not heard yet; planned for as if alive
uint8 HEARD=1    # its packets arrive; for a base station, its gateway answers
uint8 CUT_OFF=2  # silent, but it may be alive, so it is still planned for
uint8 DEAD=3     # silent although it should be heard; left out of plans

string id               # the scenario's id, or for a relay its robot's name
uint8 role
uint8 status
float64 rate            # bytes/s that it generates
float64 delivery_ratio  # the share of its recent packets that arrived
