"""Run by desktop MicroPython: the linked firmware, on stand-ins for a Pico's own modules.

Arguments: a folder with the linked source and settings.json, frames.bin as the DMA would capture
it, and gps.txt. The log is copied to its `log`. Prints the heap in use at the end, as JSON.
"""

import gc
import json
import os
import sys
from array import array

import micropython
import vfs

FOLDER = "/host" + sys.argv[1]


class Anything:
    """A pin, UART, state machine or watchdog that takes any call, and reads high."""

    def __init__(self, *arguments, **keywords):
        pass

    def __getattr__(self, name):
        return self

    def __call__(self, *arguments, **keywords):
        return 1


class Module:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


class Pin(Anything):
    IN = OUT = PULL_UP = 0

    def value(self, level=1):
        return 1


class Registers:
    def __getitem__(self, address):
        return 0

    def __setitem__(self, address, value):
        pass


class Uart(Anything):
    def write(self, data):
        return len(data)


class Adc(Anything):
    """SPI to a chip whose registers read back what was written."""

    registers = {0: 0x2800}  # noqa: RUF012
    answer = 0

    def write_readinto(self, frame, into):
        size, command = len(frame) // 10, frame[0] << 8 | frame[1]
        if command >> 13 == 3:
            self.registers[command >> 7 & 63] = frame[size] << 8 | frame[size + 1]
        into[0], into[1] = divmod(self.answer, 256)
        self.answer = self.registers.get(command >> 7 & 63, 0)


class Dma(Anything):
    """Every buffer is at address 0. `rings` has the channels that fill one, by transfer size."""

    rings = {}  # noqa: RUF012

    def __init__(self):
        self.registers = array("I", bytes(64))
        self.channel = 0

    @property
    def write(self):
        return self.registers[1]

    @write.setter
    def write(self, buffer):
        pass

    def pack_ctrl(self, size=0, **fields):
        return size

    def config(self, write, ctrl, trigger=False, **rest):
        if trigger:
            self.buffer = write
            self.rings.setdefault(ctrl, self)

    def fill(self, items, size):
        for item in items:
            at = self.registers[1] // size
            self.buffer[at] = item
            self.registers[1] = (at + 1) % len(self.buffer) * size


class Flash:
    data = memoryview(bytearray(64 * 4096))

    def readblocks(self, block, into, at=0):
        into[:] = self.data[4096 * block + at :][: len(into)]

    def writeblocks(self, block, data, at=0):
        self.data[4096 * block + at :][: len(data)][:] = data

    def ioctl(self, operation, argument):
        return {4: 64, 5: 4096}.get(operation, 0)


class Machine(Anything):
    def irq(self, handler, hard):
        World.tick = (handler,)


class World:
    """Time passes only while the firmware sleeps."""

    now_ms = running_ms = used = 0
    tick = None

    def sleep_ms(self, count):
        for _ in range(count):
            self.now_ms += 1
            if self.tick:
                self.run()

    def run(self):
        if not FRAMES.readinto(MILLISECOND):
            gc.collect()
            self.used = gc.mem_alloc()
            World.tick = None
            raise KeyboardInterrupt
        Dma.rings[1].fill(MILLISECOND, 2)
        if self.running_ms % 1000 == 0:
            Dma.rings[0].fill(GPS.readline(), 1)
        self.running_ms += 1
        if self.running_ms % OWN["tick_ms"] == 0:
            micropython.heap_lock()
            self.tick[0](None)
            micropython.heap_unlock()
        if SCHEDULED[0]:
            function, SCHEDULED[0] = SCHEDULED[0], None
            function(0)


def schedule(function, argument):
    SCHEDULED[0] = function


vfs.umount("/")
vfs.mount(vfs.VfsPosix("/"), "/host")
vfs.VfsLfs2.mkfs(Flash(), progsize=256)
vfs.mount(vfs.VfsLfs2(Flash(), progsize=256), "/")
with open(FOLDER + "/settings.json") as source, open("/settings.json", "w") as target:
    target.write(source.read())
with open("/settings.json") as source:
    OWN = json.load(source)["rp2"]
FRAMES, GPS = open(FOLDER + "/frames.bin", "rb"), open(FOLDER + "/gps.txt", "rb")  # noqa: SIM115
MILLISECOND = array("H", range(int(sys.argv[2])))
SCHEDULED = [None]
world, anything = World(), Anything()
sys.path[:] = [FOLDER]
sys.modules["machine"] = Module(
    **dict.fromkeys(("WDT", "reset_cause", "disable_irq", "enable_irq"), Anything),
    **dict(Pin=Pin, UART=Uart, SoftSPI=Adc, mem32=Registers(), WDT_RESET=3, reset=sys.exit),
)
sys.modules["rp2"] = Module(
    DMA=Dma, Flash=Flash, StateMachine=Machine, PIO=anything, asm_pio=lambda **_: lambda f: f
)
sys.modules["time"] = Module(
    sleep_ms=world.sleep_ms, ticks_ms=lambda: world.now_ms, ticks_diff=lambda a, b: a - b
)
sys.modules["select"] = Module(
    poll=lambda: Module(register=anything, ipoll=lambda _: ()), POLLIN=1, POLLOUT=4
)
sys.modules["micropython"] = Module(
    schedule=schedule, stack_use=int, kbd_intr=anything, alloc_emergency_exception_buf=anything
)
gc.collect()
before = gc.mem_alloc()
__import__("main")
for name in os.listdir("/log"):
    if name != "synced":
        with open("/log/" + name, "rb") as source, open(FOLDER + "/log/" + name, "wb") as target:
            target.write(source.read())
print(json.dumps({"heap": world.used - before}))
