# What the monitor has learnt of the radio. Parallel arrays, since links number in thousands.

std_msgs/Header header

# The ends of the links.
string[] radios                  # a mote's id, a robot's name, or empty where a relay once was
geometry_msgs/Point[] positions  # NaN where unknown

# Directed links. Delivery is that of one frame on an idle channel.
uint32[] senders     # indices into `radios`
uint32[] receivers
float32[] delivery   # the estimate
float32[] deviation  # its standard deviation
float32[] expected   # what the scenario says
float32[] frames     # the evidence, as so many frames; 0 if only inferred
float32[] heard      # how many of them arrived
float32[] clear      # and how many are thought to have met no collision
bool[] failed        # nothing crosses it although both its ends live
