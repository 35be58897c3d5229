# The robots, and how far the deployment of the current plan has come.

std_msgs/Header header
string mode                         # running, paused or recalled
uint32 plan                         # the plan being deployed, or 0
uint32 awaiting_approval            # a plan that waits for the operator, or 0
bool settled                        # the robots are in place and the tables confirmed
RobotState[] robots
geometry_msgs/Point[] barred_sites  # sites that no plan should use for now
