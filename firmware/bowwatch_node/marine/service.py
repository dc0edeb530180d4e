"""The node's NMEA 0183 port, as a member of `Node.services`."""

from bowwatch_node.compat import TYPE_CHECKING
from bowwatch_node.formats.sentences import FIRST_ID, Requests
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import outlook
from bowwatch_node.marine.talker import TEST_DATA, TITLES, Talker, kernel_mask, number

if TYPE_CHECKING:
    from typing import Protocol

    from bowwatch_node.node import Node

    class Port(Protocol):
        """Neither method may wait or raise."""

        def read(self) -> "bytes | None": ...

        def write(self, data: bytes) -> "int | None":
            """Returns how many bytes were taken."""


class Marine:
    def __init__(self, node: "Node", port: "Port") -> None:
        own = node.settings["marine"]
        self._node = node
        self._port = port
        self._obeys = own["accept_commands"]
        self._requests = Requests()
        self._talker = Talker(own["talker"])
        self._unsent = b""
        self._heard_speed = False
        if node.board.injected:
            self._talker.set_alert(TEST_DATA, a.STEADY)

    def on_message(self, kind: int, values: "list[int]") -> None:
        talker = self._talker
        if kind == m.POSITION:
            talker.utc_ms = values[1 + f.POSITION_UTC_MS]
        elif kind == m.SPEED:
            self._heard_speed = True
        elif kind == m.SECOND and values[1 + f.SECOND_FRAMES]:
            talker.measure(values[1 + f.SECOND_FORCE_MAX_N])
        if kind in (m.ALERT, m.SECOND):
            # Read from the kernels, so that a dropped message is made good within a second.
            advisor = self._node.monitor.advisor
            for alert in range(len(a.NAMES)):
                talker.set_alert(number(alert), advisor.alerts.state_of(1 << alert))
            if self._heard_speed:
                talker.forecast_n = advisor.outlook.state[outlook.FORECAST_N]
                talker.square_n = advisor.outlook.state[outlook.SQUARE_N]
            talker.advised_mm_s = advisor.outlook.state[outlook.ADVISED_SPEED_MM_S]
            talker.square_mm_s = advisor.outlook.state[outlook.SQUARE_SPEED_MM_S]

    def poll(self, elapsed_ms: int) -> None:
        self._talker.tick(elapsed_ms)
        data = self._port.read()
        if data:
            for identifier, command in self._requests.feed(data):
                self._answer(identifier, command)
        line = self._unsent or self._talker.next()
        if line:
            self._unsent = line[self._port.write(line) or 0 :]

    def _answer(self, identifier: int, command: str) -> None:
        if identifier and not 0 <= identifier - FIRST_ID < len(TITLES):
            return  # another device's alert
        alerts = 1 << identifier - FIRST_ID if identifier else (1 << len(TITLES)) - 1
        if command == "Q":
            self._talker.repeat(alerts)
            return
        alerts = kernel_mask(alerts) & (a.ALARMS | a.WARNINGS)
        action = m.ACKNOWLEDGE if command == "A" else m.SILENCE
        allowed = alerts and command != "O" and self._obeys
        if not (allowed and self._node.command(action, alerts, m.FROM_NMEA)):
            self._talker.refuse(identifier, command)
