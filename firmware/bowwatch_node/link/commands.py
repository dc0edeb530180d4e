"""Checks the commands that come over the link, and posts each to the kernels once.

A command names a challenge that is new at each power-up, a counter that only
rises, and the node's own clock. So one that was recorded, or held back on its
way, is worth nothing later, and nothing has to be stored.
"""

import os
import struct

from bowwatch_node.compat import TYPE_CHECKING
from bowwatch_node.formats import names
from bowwatch_node.formats import protocol as p
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.link.auth import same, sign

if TYPE_CHECKING:
    from bowwatch_node.node import Node


class Commands:
    def __init__(self, node: "Node", key: "bytes | None") -> None:
        self._node = node
        self._key = key
        self._signature = b""  # of the last command that was accepted
        self._answer = b""  # to it, once it has acted
        self.challenge = os.urandom(8) if key else b""
        self.counter = 0
        self.refused = 0

    def take(self, payload: bytes, clock_ms: int) -> bytes:
        """Returns the answer, or nothing if there is none yet."""
        body = payload[: -p.SIGNATURE_SIZE]
        signature = payload[-p.SIGNATURE_SIZE :]
        if not self._key:
            outcome = p.NO_KEY
        elif len(body) < p.ORDER_SIZE or not same(signature, sign(self._key, p.COMMAND, body)):
            outcome = p.WRONG_KEY
        elif signature == self._signature:
            return self._answer
        else:
            challenge, counter, seen_ms, action, argument = struct.unpack_from(p.ORDER, body)
            if (
                challenge != self.challenge
                or not 0 < counter - self.counter <= p.COUNTER_REACH
                or not 0 <= m.since(clock_ms, seen_ms) <= p.FRESH_MS
            ):
                outcome = p.STALE
            else:
                try:
                    if self._post(action, argument, counter, body[p.ORDER_SIZE :]):
                        self.counter = counter
                        self._signature = signature
                        self._answer = b""
                    return b""
                except ValueError:
                    outcome = p.INVALID
        self.refused = (self.refused + 1) & 0xFFFF
        return bytes((outcome,)) + signature[:4]

    def acted(self, values: "list[int]") -> bytes:
        """Hear a COMMAND message; returns the answer if it was the one awaited."""
        ours = values[1 + f.COMMAND_SOURCE] == m.FROM_LINK
        if not (self._key and self._signature and ours):
            return b""
        if values[1 + f.COMMAND_TOKEN] != self.counter:
            return b""
        proof = sign(self._key, p.COMMAND + p.ANSWER, self._signature)
        self._answer = bytes((p.OBEYED,)) + self._signature[:4] + proof
        return self._answer

    def _post(self, action: int, argument: int, counter: int, text: bytes) -> bool:
        """Raises ValueError for what the link may not ask. False if the kernels are busy."""
        node = self._node
        files = []
        for line in text.decode().split():
            name, size = line.split(":")
            if not names.parse(name):
                raise ValueError
            files.append((name, int(size, 10)))
        if action == m.CONFIRM_SYNC:
            allowed = argument == len(files)
        elif action == m.SET_ICE:
            allowed = argument < len(node.settings["ice"])
        else:
            known = action in (m.ACKNOWLEDGE, m.SILENCE, m.RESET_MARK, m.REZERO)
            allowed = known and argument <= alerts.ALL
        if not allowed or (files and action != m.CONFIRM_SYNC):
            raise ValueError
        if not node.command(action, argument, m.FROM_LINK, counter):
            return False
        for file in files:
            node.log.retention.confirm(*file)
        return True
