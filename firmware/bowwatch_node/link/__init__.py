"""The node's end of the link: telemetry, commands, and the log for sync."""
