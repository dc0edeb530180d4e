"""The [marine] table: NMEA 0183 out."""

from bowwatch.config.extension import Extension


class Marine(Extension):
    pass
