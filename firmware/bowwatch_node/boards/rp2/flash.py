"""The on-board flash, written so as to hold up the alarm as little as it can."""

from time import ticks_diff, ticks_ms

import machine
import rp2
import vfs

from bowwatch_node.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PAGE = const(256)
_ERASE = const(6)
_LONGEST_WAIT_MS = const(500)


class Flash:
    """A block device in place of the one that was mounted at boot.

    Interrupts are off during each operation, so pages are written one at a
    time, and an erase waits while `rising()` says that a load may be building.
    """

    def __init__(self, rising: "Callable[[], bool]") -> None:
        self._flash: Any = rp2.Flash()
        self._rising = rising
        self.readblocks = self._flash.readblocks
        # Unlike the boot script, this never formats: a failure here leaves the files alone.
        mounted = vfs.VfsLfs2(self, progsize=_PAGE, mtime=False)  # type: ignore[arg-type]
        vfs.umount("/")
        vfs.mount(mounted, "/")

    def writeblocks(self, block: int, data: bytearray, offset: int) -> None:
        pages = memoryview(data)
        for at in range(0, len(data), _PAGE):
            self._flash.writeblocks(block, pages[at : at + _PAGE], offset + at)

    def ioctl(self, operation: int, argument: int) -> "Any":
        if operation == _ERASE:
            began = ticks_ms()
            while self._rising() and ticks_diff(ticks_ms(), began) < _LONGEST_WAIT_MS:
                machine.idle()
        return self._flash.ioctl(operation, argument)
