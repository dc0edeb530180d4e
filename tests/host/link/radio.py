"""A node and a host joined by a modelled radio, in one process and in the bench's own time."""

from bowwatch.bench.radio import SOUND, Line
from bowwatch.link import Client, Status, Telemetry
from bowwatch.link.sources import NodeSource
from bowwatch.link.sync import Sync
from bowwatch.link.wire import Wire
from bowwatch_node.formats import stimulus
from bowwatch_node.link.service import Link
from tests.support import Sea, unit_settings

KEY = bytes(range(32))


class Radio(Wire):
    """The host's end. Each read lets one block of the node's time pass."""

    def __init__(self, folder, faults=SOUND, baud=9600, key=KEY, settings=None, **counters):
        super().__init__("radio")
        settings = settings or unit_settings(500)
        settings["link"] = {"baud": baud, "bytes_per_s": baud * 99 // 1000}
        self.sea = Sea(folder, settings, **counters)
        self.up, self.down = Line(baud, faults, 0), Line(baud, faults, 1)
        self.key = key
        self.forces = []  # for the next blocks
        self.script = None  # stimuli to play in place of those
        self.each_block = lambda: None
        self.tamper = lambda data: data  # with what the node writes
        self._attach()

    def _attach(self):
        self.node = self.sea.rig.node
        self.node.services.append(Link(self.node, self, self.key))

    def reboot(self):
        self.sea.send(stimulus.POWER_CUT, 0)
        self._attach()

    def cut(self, cut=True):
        self.up.cut = self.down.cut = cut

    def slow_to(self, baud):
        """The air rate alone, which the node does not know of."""
        self.up._byte_s = 10 / baud

    def now_s(self):
        return self.sea.now_s

    # The node's port
    def read(self):
        return self.down.get(self.now_s())

    def write(self, data):
        self.up.put(self.tamper(data), self.now_s())
        return len(data)

    def _read(self):
        self.each_block()
        if self.script:
            self.sea.rig.apply(*next(self.script))
        else:
            self.sea.load([self.forces.pop(0) if self.forces else 0] * self.sea.block)
        return self.up.get(self.now_s())

    def _write(self, data):
        self.down.put(data, self.now_s())


def key_file(folder, key=KEY):
    path = folder / f"{key[:2].hex()}.key"
    path.write_text(key.hex())
    return path


class Host:
    def __init__(self, radio, key=None):
        self.radio = radio
        self.client = Client(radio, key_file=key)
        self.events = []

    def wait(self, seconds):
        end_s = self.radio.now_s() + seconds
        self.until(lambda: self.radio.now_s() >= end_s, seconds + 1)

    def until(self, condition, within_s=30):
        end_s = self.radio.now_s() + within_s
        while not condition():
            assert self.radio.now_s() < end_s, "it never happened"
            self.events += self.client.poll()

    def connect(self):
        self.until(lambda: self.client.node)
        return self

    def result(self, future):
        self.until(future.done, 60)
        return future.result()

    def hit(self, peak_n):
        self.radio.forces.append(peak_n)
        self.wait(0.4)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def records(self, kind):
        return [event.record for event in self.of(Telemetry) if event.record.kind == kind]

    @property
    def status(self):
        return self.of(Status)[-1]


def sync(radio, root, key=None, on_event=lambda event: None, progress=None, wait_s=10):
    with Client(radio, key_file=key, syncing=True, give_up_s=wait_s) as client:
        job = Sync(NodeSource(client, wait_s, on_event), root)
        job.fetch(progress)
    return job.verify()
