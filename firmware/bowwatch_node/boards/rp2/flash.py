"""The on-board flash, written so as to hold up the alarm as little as it can."""

import rp2
import vfs

from bowwatch_node.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PAGE = const(256)
_ERASE = const(6)
_PAGES = const(16)  # in a block


class Flash:
    """A block device in place of the one that was mounted at boot.

    Interrupts are off during each operation, so pages are written one at a time.
    `erasing(True)` is called before an erase, and may wait; `erasing(False)` after it.
    """

    def __init__(self, erasing: "Callable[[bool], None]") -> None:
        self._flash: Any = rp2.Flash()
        self._erasing = erasing
        self._erased = False
        self.readblocks = self._flash.readblocks
        # Unlike the boot script, this never formats: a failure here leaves the files alone.
        mounted = vfs.VfsLfs2(self, progsize=_PAGE, mtime=False)  # type: ignore[arg-type]
        vfs.umount("/")
        vfs.mount(mounted, "/")

    def make_room(self, scratch: str) -> None:
        """Have the next erase of a folder now, so that its next few small files need none.

        littlefs appends each change to the folder's block, and starts afresh when that is full.
        """
        for _ in range(_PAGES):
            if not self._erased:
                with open(scratch, "wb") as file:
                    file.write(b"\0")

    def writeblocks(self, block: int, data: bytearray, offset: int) -> None:
        pages = memoryview(data)
        for at in range(0, len(data), _PAGE):
            self._flash.writeblocks(block, pages[at : at + _PAGE], offset + at)

    def ioctl(self, operation: int, argument: int) -> "Any":
        if operation != _ERASE:
            return self._flash.ioctl(operation, argument)
        self._erasing(True)
        result = self._flash.ioctl(operation, argument)
        self._erasing(False)
        self._erased = True
        return result
