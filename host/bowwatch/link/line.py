"""Moved to `bowwatch.bench.radio`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.radio")
