"""Relay sites for networks that route themselves."""
