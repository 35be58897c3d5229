# Where the robots should stand and how traffic should flow once they do.

std_msgs/Header header
uint32 number               # grows with each plan, across restarts too
string reason
string status               # optimal, feasible or partial
float64 objective
float64 predicted_delivery
Relay[] relays
Route[] routes
string[] unserved           # sensors with traffic that no route carries
string[] dead               # nodes that the plan leaves out
