"""Where the effective mass was released; it is now in `bowwatch.config.hull`."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.config.hull")
