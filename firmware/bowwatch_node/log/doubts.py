"""The bits of `doubt` in BOOT: why a hit may have been missed before this power-up."""

from bowwatch_node.compat import const

UNDER_WAY = const(1)  # the last run ended under way
NO_SPEED = const(2)  # it lost power while it did not know the speed
DAMAGED = const(4)  # the end of its journal, or the memo, is damaged or incomplete
AT_ODDS = const(8)  # its journal and its files of samples tell of different hits
UNANSWERED = const(16)  # it left missed_hit or sensor_fault unacknowledged
UNREADABLE = const(32)  # the card cannot be read
OTHER_CARD = const(64)  # the card's last run is not the one that the memo names
UNWRITTEN = const(128)  # the memo says that the card had stopped taking writes
