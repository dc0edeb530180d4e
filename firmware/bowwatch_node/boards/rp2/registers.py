"""Where the RP2040 and RP2350 differ, and the few registers that MicroPython has no call for."""

import sys

from machine import mem32

from bowwatch_node.compat import const

_RP2350 = "RP2350" in getattr(sys.implementation, "_machine", "")
UARTS = (0x40070000, 0x40078000) if _RP2350 else (0x40034000, 0x40038000)
UART_RX_DREQS = (29, 31) if _RP2350 else (21, 23)
STACK_BYTES = 12032 if _RP2350 else 7936
# The most stack in use at which the node's jobs may begin. `sense` takes 3100 bytes for a new
# scale. `serve` takes 2600, and must leave room for the interrupt even as it collects garbage.
DEEPEST_SENSE = STACK_BYTES - (3500 if _RP2350 else 3200)
DEEPEST_SERVE = 5800 if _RP2350 else 1600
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
