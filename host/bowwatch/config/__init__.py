"""Commented TOML in, checked values out, and the integer settings that a node runs on."""

from bowwatch.config.compiler import compile_boat, compile_ice, compile_settings
from bowwatch.config.loading import config_warnings, load_config
from bowwatch.config.model import Boat, Config, Ice, Limits
from bowwatch.config.panels import Panel

__all__ = [
    "Boat",
    "Config",
    "Ice",
    "Limits",
    "Panel",
    "compile_boat",
    "compile_ice",
    "compile_settings",
    "config_warnings",
    "load_config",
]
