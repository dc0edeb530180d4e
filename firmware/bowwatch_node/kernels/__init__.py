"""Decisions: integers in, integers out. No I/O, no clock, no allocation once built."""

# Raised whenever the same inputs would give other outputs. Logs name it, and
# the verifier must keep replaying every version that was released.
KERNEL_VERSION = 2
