"""Serial ports and sockets, to gateways and to whoever takes the readings."""
