"""The packet engine: motes that share one IEEE 802.15.4 channel."""
