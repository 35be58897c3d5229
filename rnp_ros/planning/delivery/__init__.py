"""Predict how many packets a plan delivers, and search for one that delivers more."""
