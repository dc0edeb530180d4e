"""A config less its board: what a board's table needs to know to check itself."""

from bowwatch.config.core import Core
from bowwatch.config.link import Link
from bowwatch.config.marine import Marine
from bowwatch.config.motion import Motion


class Interfaces(Core):
    link: Link = Link()
    marine: Marine | None = None
    motion: Motion | None = None
