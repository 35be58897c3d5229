"""RNP-PE as a mixed-integer program, and the process that solves it."""
