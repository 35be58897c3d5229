"""The production nodes, one a file."""
