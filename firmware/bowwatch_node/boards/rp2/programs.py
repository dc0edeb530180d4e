"""The PIO programs. `asm_pio` supplies the instructions' names while it assembles."""
# ruff: noqa: F821, ANN001, ANN201
# mypy: ignore-errors

from rp2 import PIO, asm_pio

CAPTURE_HZ = 8_000_000  # two instructions a bit: SCLK is 4 MHz, and a frame takes 45 us
TICK_CYCLES = 32


def capture(drdy: int, kept: int = 6) -> object:
    """Clock a frame out of an ADS131M08 in SPI mode 1: its status, `kept` channels and CRC."""

    @asm_pio(set_init=PIO.OUT_HIGH, sideset_init=PIO.OUT_LOW, autopush=True, push_thresh=16)
    def program():
        def word(name):
            set(x, 14).side(1)
            label(name)
            in_(pins, 1).side(0)
            jmp(x_dec, name).side(1)
            in_(pins, 1).side(0)

        wait(1, gpio, drdy).side(0)
        wait(0, gpio, drdy).side(0)
        set(pins, 0).side(0)
        set(y, kept).side(0)
        label("keep")
        word("data")
        jmp(y_dec, "keep").side(0)
        if kept < 8:
            set(y, 7 - kept).side(0)
            label("skip")
            set(x, 15).side(0)
            label("bit")
            nop().side(1)
            jmp(x_dec, "bit").side(0)
            jmp(y_dec, "skip").side(0)
        word("crc")
        set(pins, 1).side(0)

    return program


@asm_pio()
def tick():
    """MicroPython 1.25's timers are soft only, so the hard interrupt comes from here."""
    irq(rel(0))[31]
