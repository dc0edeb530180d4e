"""The littlefs file system in an emulated Pico's flash, seen from outside."""

from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, UserContext

from bowwatch.emulator.pico import FILES, Pico

_BLOCK = 4096


def _mounted(image: bytearray) -> Any:
    context = UserContext(buffsize=len(image))
    context.buffer = image
    blocks = len(image) // _BLOCK
    system = LittleFS(context, mount=False, block_size=_BLOCK, block_count=blocks, prog_size=256)
    if image.count(0xFF) == len(image):
        system.format()
    system.mount()
    return system


def write_files(pico: Pico, files: dict[str, bytes]) -> None:
    """Add files to the flash, which is formatted if it is blank."""
    pico.rp2040.flash[FILES] = with_files(pico.rp2040.flash[FILES], files)


def with_files(flash: bytes, files: dict[str, bytes]) -> bytearray:
    """A copy of a file system's image, with the files added."""
    image = bytearray(flash)
    system = _mounted(image)
    for path, data in files.items():
        system.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with system.open(path, "wb") as file:
            file.write(data)
    system.unmount()
    return image


def read_files(pico: Pico, folder: str = "/") -> dict[str, bytes]:
    """All that is committed under a folder, by path."""
    system = _mounted(bytearray(pico.rp2040.flash[FILES]))
    files = {}
    for root, _, names in system.walk("/"):
        for path in (PurePosixPath(root, name) for name in names):
            if path.is_relative_to(folder):
                with system.open(str(path), "rb") as file:
                    files[str(path)] = file.read()
    return files
