"""Descriptions of the pins that the Pi and the Pico have in common."""

from typing import Any

from pydantic import Field

READY = "ALERT/RDY of the converters at 0x48 to 0x4B. That of one not fitted stays unwired."
PILOT = "Nudges every bridge, so that a quiet cell can be told from a stuck one."
MOTION_ADDRESS = "The sensor's I2C address: 0x6A with its SA0 pin low, 0x6B with it high."


def drives(default: int, what: str) -> Any:
    return Field(default=default, description=f"Drives {what}; high is on.")


def button(default: int, name: str) -> Any:
    return Field(default=default, description=f"The {name} button, which closes to ground.")
