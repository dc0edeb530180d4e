"""An SD card's image as a sparse file, formatted and read by desktop MicroPython's FAT driver."""

import subprocess
from pathlib import Path

_SECTOR = 512
_INFORMATION = b"RRaA"
_STORED_COUNT = 488  # and the next free cluster after it
_DEVICE = """
import os, sys, vfs
class Card:
    file = open(sys.argv[1], "r+b")
    def readblocks(self, n, buffer):
        self.file.seek(512 * n)
        self.file.readinto(buffer)
    def writeblocks(self, n, buffer):
        self.file.seek(512 * n)
        self.file.write(buffer)
    def ioctl(self, operation, argument):
        return {4: self.file.seek(0, 2) // 512, 5: 512}.get(operation, 0)
"""
_COPY = """
vfs.mount(vfs.VfsFat(Card()), "/sd")
for name in os.listdir("/sd/log"):
    if name != "synced":
        with open(sys.argv[2] + "/" + name, "wb") as file:
            file.write(open("/sd/log/" + name, "rb").read())
"""


def format_card(micropython: str, image: Path, size: int, stores_count: bool = True) -> None:
    """Without `stores_count`, a FAT32 card does not say how much of it is free."""
    with image.open("wb") as file:
        file.truncate(size)
    _run(micropython, "vfs.VfsFat.mkfs(Card())", image)
    if not stores_count:
        with image.open("r+b") as file:
            file.seek(file.read(1024 * _SECTOR).index(_INFORMATION) + _STORED_COUNT)
            file.write(b"\xff" * 8)


def copy_log(micropython: str, image: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _run(micropython, _COPY, image, folder)


def _run(micropython: str, script: str, *paths: Path) -> None:
    subprocess.run([micropython, "-X", "heapsize=8M", "-c", _DEVICE + script, *paths], check=True)
