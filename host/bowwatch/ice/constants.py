"""Where the physical constants were released; they are now in `bowwatch.constants`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.constants")
