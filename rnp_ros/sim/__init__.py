"""Simulated motes, robots and networks."""
