import errno

import pytest

from bowwatch.emulator.sd_card import CardModel, crc7
from bowwatch_node.drivers.sdcard import SdCard

DATA = bytearray(range(256)) * 4


class Bus:
    """Each byte takes 0.1 ms."""

    def __init__(self):
        self.now_s = 0
        self.card = CardModel(bytes(2**20), lambda: self.now_s)

    def init(self, baudrate):
        pass

    def write(self, data):
        self.now_s += 1e-4 * len(data)
        return bytes(self.card.exchange(byte) for byte in data)

    def read(self, count, filler):
        return self.write(bytes([filler]) * count)

    def readinto(self, buffer, filler):
        buffer[:] = self.read(len(buffer), filler)

    def start(self):
        return SdCard(self, self.card.select, lambda: int(self.now_s * 1000))


@pytest.fixture
def bus():
    return Bus()


def test_the_models_crc_gives_the_specifications_examples():
    assert crc7(bytes([0x40, 0, 0, 0, 0])) == 0b1001010
    assert crc7(bytes([0x51, 0, 0, 0, 0])) == 0b0101010


def test_blocks_go_where_they_are_sent_and_come_back(bus):
    card = bus.start()
    card.writeblocks(7, DATA)
    back = bytearray(1024)
    card.readblocks(7, back)
    assert back == bus.card.image[7 * 512 : 9 * 512] == DATA
    assert card.ioctl(4, 0) == 2048


def test_a_half_second_stall_is_waited_out(bus):
    card = bus.start()
    bus.card.write_s = 0.5
    card.writeblocks(0, DATA[:512])
    assert bus.now_s > 0.5
    assert bus.card.image[:512] == DATA[:512]


def test_a_card_that_stays_busy_times_out_and_is_let_go(bus):
    card = bus.start()
    bus.card.write_s = 60
    with pytest.raises(OSError) as error:
        card.writeblocks(0, DATA)
    assert error.value.args == (errno.ETIMEDOUT,)
    assert bus.now_s < 1.2
    assert not bus.card.selected


@pytest.mark.parametrize("how", ["data", "status"])
def test_a_refused_write_is_an_error(bus, how):
    card = bus.start()
    bus.card.refuses = how
    with pytest.raises(OSError):
        card.writeblocks(0, DATA)


def test_a_garbled_read_is_an_error(bus):
    card = bus.start()
    bus.card.garbles = True
    with pytest.raises(OSError):
        card.readblocks(0, bytearray(512))


def test_a_missing_card_is_an_error_at_once(bus):
    bus.card.present = False
    with pytest.raises(OSError):
        bus.start()
    assert bus.now_s < 0.02
