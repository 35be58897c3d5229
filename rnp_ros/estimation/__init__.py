"""What the motes' packets say of the network: traffic, liveness and links."""
