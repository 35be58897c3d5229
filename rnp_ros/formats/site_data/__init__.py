"""Nodes and link surveys, from the files that field teams and other tools write."""
