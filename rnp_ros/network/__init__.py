"""Frozen data that every other layer shares: nodes, radio, scenario and plan."""
