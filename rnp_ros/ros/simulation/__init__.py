"""The simulated ends, motes and robots, behind the interfaces of the real ones."""
