"""Everything that runs on a node, in MicroPython and in CPython alike."""

VERSION = "0.2.0"
# No log of this version can be older, so an earlier GPS date is a receiver's mistake.
NOT_BEFORE = "2026-01-01"
