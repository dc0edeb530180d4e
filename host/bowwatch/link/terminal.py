"""Moved to `bowwatch.bench.terminal`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.terminal")
