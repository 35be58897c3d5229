"""Lower bounds that hold for every choice of sites."""
