"""Moved to `bowwatch.bench.live_node`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.live_node")
