"""The wire protocol between the host and the motes, and what it tells of the network."""
