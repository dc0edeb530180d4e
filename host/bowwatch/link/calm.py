"""Moved to `bowwatch.bench.calm`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.calm")
