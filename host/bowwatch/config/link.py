"""The [link] table: the radio or cable to the host."""

from bowwatch.config.extension import Extension


class Link(Extension):
    pass
