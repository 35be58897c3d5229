"""Compiled heuristics that find good plans in milliseconds."""
