"""Where relays go and how traffic is routed."""
