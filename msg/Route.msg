# Traffic on one link. A relay goes by its robot's name.

string sender
string receiver
float64 rate  # bytes/s
