"""What the nodes are built from: parameters, health, conversions and subscriptions."""
