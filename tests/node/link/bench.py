"""A node whose link is spoken to frame by frame, written from docs/protocol.md alone."""

import hmac
import json
import struct

from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.frames import Decoder, encode
from bowwatch_node.formats.records import unpack_ints
from bowwatch_node.link.service import Link

KEY = bytes(range(100, 132))


def signed(key, body):
    return body + hmac.digest(key, b"\x04" + body, "sha256")[:16]


class Plug:
    def __init__(self, sea, key=KEY):
        self.sea = sea
        self.key = key
        self.room = 1 << 20  # that the port has for each write
        self.frames = []
        self.written = b""
        self._incoming = b""
        self._decoder = Decoder()
        self._attach()

    def _attach(self):
        self.sea.rig.node.services.append(Link(self.sea.rig.node, self, self.key))
        self.greeting = json.loads(self.ask(p.HELLO, b"", p.HELLO + p.ANSWER, 0.6)[0])

    def reboot(self):
        self.sea.send(stimulus.POWER_CUT, 0)
        self._attach()

    def read(self):
        data, self._incoming = self._incoming, b""
        return data or None

    def write(self, data):
        data = data[: self.room]
        self.written += data
        self.frames += self._decoder.feed(data)
        return len(data) or None

    def put(self, kind, payload):
        self._incoming += encode(kind, payload)

    def ask(self, kind, payload, wanted, seconds=0.5):
        first = len(self.frames)
        self.put(kind, payload)
        self.sea.wait(seconds)
        return self.of(wanted, first)

    def of(self, wanted, first=0):
        return [payload for kind, payload in self.frames[first:] if kind == wanted]

    def status(self):
        return unpack_ints(self.of(p.STATUS)[-1][4:])

    def order(self, action, argument=0, text="", key=KEY, step=1):
        clock_ms, _, _, counter = self.status()[:4]
        challenge = bytes.fromhex(self.greeting["challenge"]).ljust(8)
        fields = struct.pack("<IIBH", counter + step, clock_ms, action, argument)
        return signed(key, challenge + fields + text.encode())

    def command(self, order):
        """The outcome in each answer."""
        return [answer[0] for answer in self.ask(p.COMMAND, order, p.COMMAND + p.ANSWER)]
