"""Has moved to `bowwatch.emulator.raspberry_pi`, and `ModelledNode` to the bench."""

from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.pi_node", "PiModel", "ModelledNode")
