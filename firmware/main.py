"""MicroPython runs this at power-up; `bowwatch deploy` puts it there.

The node runs from here and not from within a function, which would take stack from its interrupt.
It returns to the REPL only if told to stop.
"""

from bowwatch_node.boards.rp2.boot import Boot

boot = Boot()
try:
    run = boot.start()
    if run:
        run()
except Exception as failure:
    boot.restart(failure)
boot.stop()
