"""Which nodes start, as launch actions or as child processes."""
