"""Starts a Raspberry Pi node, and models its hardware for where there is none."""
