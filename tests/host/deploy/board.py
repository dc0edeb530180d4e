"""A Pico as mpremote sees it, over a socket: its prompts, and a folder for its flash."""

import hashlib
import io
import os
import socket
import threading
from contextlib import suppress
from types import SimpleNamespace

RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class Board:
    """While `phrase` is set it is a running node, deaf to all else."""

    def __init__(self, flash):
        self.flash = flash
        flash.mkdir()
        self.identity = {"_machine": "Pico with RP2040", "version": (1, 25, 0), "_mpy": 0x1306}
        self.phrase = None
        self.greeting = b"bowwatch started\r\n"
        self.spoil = lambda data: data  # what becomes of bytes on their way to the flash
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as connection, suppress(ConnectionError):
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._raw, self._typed = False, b""
                    while data := connection.recv(4096):
                        connection.sendall(b"".join(map(self._key, data)))

    def _key(self, byte):
        typed, self._typed = self._typed, b""
        if self.phrase:
            self._typed = typed + bytes([byte])
            if self.phrase in self._typed:
                self.phrase = None
        elif byte == 1 and typed.endswith(b"\x05A"):
            return b"R\x01\x00\x40"  # raw paste, with a window that no command fills
        elif byte in (1, 2):
            self._raw = byte == 1
            return RAW_PROMPT if self._raw else b"\r\n>>> "
        elif byte == 4 and typed.strip():
            return b"\x04" + self._run(typed) + b"\x04>"
        elif byte == 4:
            self._names = {"__builtins__": self._builtins()}
            return b"soft reboot\r\n" + (RAW_PROMPT if self._raw else self.greeting)
        elif byte != 3:
            self._typed = typed + bytes([byte])
        return b""

    def _run(self, code):
        self._said = io.StringIO()
        try:
            exec(code, self._names)
        except OSError as error:
            return f"\x04OSError: {error.errno}\r\n".encode()
        return self._said.getvalue().encode() + b"\x04"

    def _builtins(self):
        board = self

        class Written(io.FileIO):
            def write(self, data):
                return super().write(board.spoil(data))

        def place(path):
            return self.flash / path.lstrip("/")

        def on_flash(function):
            return lambda *paths: function(*map(place, paths))

        def entries(folder):
            return [(p.name, 0x4000 if p.is_dir() else 0x8000) for p in folder.iterdir()]

        calls = {name: getattr(os, name) for name in ("listdir", "mkdir", "remove", "rename")}
        calls["ilistdir"] = entries
        modules = {
            "os": SimpleNamespace(**{name: on_flash(call) for name, call in calls.items()}),
            "sys": SimpleNamespace(implementation=SimpleNamespace(**self.identity)),
            "hashlib": hashlib,
        }
        return __builtins__ | {
            "__import__": lambda name, *_: modules[name],
            "open": lambda path, mode: Written(place(path), mode),
            "print": lambda *values: print(*values, file=self._said),
        }
