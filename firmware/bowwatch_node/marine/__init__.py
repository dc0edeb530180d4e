"""NMEA 0183 out: one talker, for the node's own port and for the station's."""
