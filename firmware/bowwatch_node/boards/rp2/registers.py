"""Where the RP2040 and RP2350 differ, and the few registers that MicroPython has no call for."""

import sys

from machine import mem32

from bowwatch_node.compat import const

_RP2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
UARTS = (0x40070000, 0x40078000) if _RP2350 else (0x40034000, 0x40038000)
UART_RX_DREQS = (29, 31) if _RP2350 else (21, 23)
STACK_BYTES = 12032 if _RP2350 else 7936
# Kept for the node's `sense`. The end of an event takes 2950 bytes; a rarer turn can take more.
# On an RP2040, keeping more would shut it out of a garbage collection that `serve` sets off.
SENSE_STACK_BYTES = 4600 if _RP2350 else 3100
_WATCHDOG = 0x400D8000 if _RP2350 else 0x40058000
_PIO0_IRQ = 15 if _RP2350 else 7

_CLEAR = const(0x3000)  # the alias of a register that clears the bits written
_UART_IMSC = const(0x38)


def mask_uart_receive(uart: int) -> None:
    """Keep MicroPython's interrupt handler from taking bytes that are the DMA's."""
    mem32[UARTS[uart] + _CLEAR + _UART_IMSC] = 0x50


def stop_watchdog() -> None:
    mem32[_WATCHDOG + _CLEAR] = 1 << 30


def demote_pio_interrupt() -> None:
    """Give it the lowest priority, so that pins, UARTs and USB are served during a long `sense`."""
    mem32[0xE000E400 + (_PIO0_IRQ & ~3)] |= 0xC0 << 8 * (_PIO0_IRQ & 3)
