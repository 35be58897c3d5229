"""Which robot goes where, and which routes are safe meanwhile."""
