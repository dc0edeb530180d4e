"""The host side of Bowwatch: config, bench, log tools, station and ice models."""

from bowwatch_node import VERSION

__version__ = VERSION
