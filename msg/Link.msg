# A directed radio link, as its receiver reports it.

string sender
string receiver
float64 delivery  # the share of frames heard, collisions included
uint32 frames     # how many frames that share rests on
