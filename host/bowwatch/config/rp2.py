"""The [rp2] table: a Pico or Pico 2 node."""

from bowwatch.config.extension import Extension


class Rp2(Extension):
    pass
