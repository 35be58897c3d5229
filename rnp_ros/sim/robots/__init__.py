"""Robots that take navigation goals: simulated ones, and a pilot for any wheeled base."""
