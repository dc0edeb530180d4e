"""MicroPython runs this at power-up; `bowwatch deploy` puts it there."""

from bowwatch_node.boards.rp2 import boot

boot.main()
