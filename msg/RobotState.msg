# One robot, as the dispatcher sees it.

string name
uint16 address                # of the relay that it carries
string phase                  # absent, idle, waiting, moving, holding or returning
bool available                # whether a plan may use it
string note                   # why not, or what it waits for
bool located
geometry_msgs/Point position  # valid if located
string site                   # the site that it holds or is bound for, or empty
geometry_msgs/Point goal      # valid if it has a site
