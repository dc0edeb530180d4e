"""The [bench] table: a node on a test bench."""

from bowwatch.config.extension import Extension


class Bench(Extension):
    pass
