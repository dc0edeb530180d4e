"""Has moved to `bowwatch.emulator.ads1x15`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.emulator.ads1x15")
