"""Two loops of the drivers in Thumb code, which runs several times as fast as viper does.

They stand for `ads131m08.decode` and `wake.any_loud`, and are tested against them.
MicroPython supplies the instructions' names while it assembles.
"""
# ruff: noqa: F821, ANN001, ANN201
# mypy: ignore-errors

from bowwatch_node.compat import micropython
from bowwatch_node.drivers import ads131m08 as d
from bowwatch_node.drivers import wake as w


# r0 walks the ring and r2 the frames; r1 is the table and r3 the state. r4 is the CRC so far
# XORed with the next word, r6 a word of the frame, and r7 counts words.
@micropython.asm_thumb
def decode_thumb(r0, r1, r2, r3):
    ldr(r4, [r3, 4 * d.FROM])
    lsl(r4, r4, 1)
    add(r0, r0, r4)
    ldr(r4, [r3, 4 * d.TO])
    lsl(r4, r4, 1)
    add(r2, r2, r4)

    label(frame)
    ldr(r4, [r3, 4 * d.LEFT])
    cmp(r4, 0)
    beq(done)
    ldrh(r4, [r0, 0])  # the status
    add(r0, 2)
    ldr(r5, [r3, 4 * d.CHECKED])
    and_(r5, r4)
    ldr(r6, [r3, 4 * d.FRESH])
    cmp(r5, r6)
    bne(done)
    mvn(r4, r4)  # the seed is 0xFFFF
    lsl(r4, r4, 16)
    lsr(r4, r4, 16)

    ldr(r7, [r3, 4 * d.CELLS])
    label(cell)
    lsr(r5, r4, 8)  # 16 steps of the CRC, by its high byte and its low
    lsl(r5, r5, 2)
    add(r5, r5, r1)
    ldrh(r5, [r5, 0])
    lsl(r4, r4, 24)
    lsr(r4, r4, 22)
    add(r4, r4, r1)
    ldrh(r4, [r4, 2])
    eor(r4, r5)
    ldrh(r6, [r0, 0])
    add(r0, 2)
    eor(r4, r6)
    mov(r5, 1)  # to offset binary
    lsl(r5, r5, 15)
    eor(r6, r5)
    strh(r6, [r2, 0])
    add(r2, 2)
    sub(r7, 1)
    bne(cell)

    ldr(r7, [r3, 4 * d.CELLS])
    ldr(r6, [r3, 4 * d.SPARE])
    cmp(r6, 0)
    beq(other)
    ldrh(r6, [r0, 0])
    add(r0, 2)
    label(other)  # the spare channel, then those that read zero
    lsr(r5, r4, 8)
    lsl(r5, r5, 2)
    add(r5, r5, r1)
    ldrh(r5, [r5, 0])
    lsl(r4, r4, 24)
    lsr(r4, r4, 22)
    add(r4, r4, r1)
    ldrh(r4, [r4, 2])
    eor(r4, r5)
    eor(r4, r6)
    mov(r6, 0)
    add(r7, 1)
    cmp(r7, d.CHANNELS)
    ble(other)

    ldrh(r6, [r0, 0])  # the chip's CRC
    add(r0, 2)
    cmp(r4, r6)
    bne(done)
    ldr(r4, [r3, 4 * d.LEFT])
    sub(r4, 1)
    str(r4, [r3, 4 * d.LEFT])
    b(frame)
    label(done)


# r0 is the ring and r1 the state; r2 walks the lanes. r4 walks one cell's words, by r3, up to r5.
@micropython.asm_thumb
def any_loud_thumb(r0, r1):
    mov(r2, r1)
    add(r2, 4 * w.LANES)
    ldr(r3, [r1, 4 * w.WORDS])
    lsl(r3, r3, 1)
    ldr(r5, [r1, 4 * w.END])
    lsl(r5, r5, 1)
    add(r5, r5, r0)

    label(lane)
    ldr(r4, [r1, 4 * w.START])
    ldr(r6, [r2, 4 * w.PLACE])
    add(r4, r4, r6)
    lsl(r4, r4, 1)
    add(r4, r4, r0)
    label(frame)
    cmp(r4, r5)
    bge(quiet)
    ldrh(r7, [r4, 0])
    add(r4, r4, r3)
    ldr(r6, [r2, 4 * w.FLIP])
    eor(r7, r6)
    ldr(r6, [r2, 4 * w.HIGHEST])
    cmp(r7, r6)
    ble(frame)
    mov(r0, 1)
    b(done)

    label(quiet)
    add(r2, 4 * w.LANE)
    sub(r4, r2, r1)
    lsr(r4, r4, 2)
    ldr(r6, [r1, 4 * w.LANES_END])
    cmp(r4, r6)
    blt(lane)
    mov(r0, 0)
    label(done)
