"""Starts a Raspberry Pi node."""
