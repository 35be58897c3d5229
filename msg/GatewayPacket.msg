# One packet that a base station passed to the host.

string base
uint16 source
uint8 type  # the TinyOS active message type
uint8[] payload
