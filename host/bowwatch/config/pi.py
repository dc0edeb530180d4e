"""The [pi] table: a Raspberry Pi node."""

from bowwatch.config.extension import Extension


class Pi(Extension):
    pass
