"""Has moved to `bowwatch.emulator.bridges`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.emulator.bridges")
