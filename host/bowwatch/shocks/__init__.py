"""Runs the node's shock kernel on the host, on a recorded table or on the sensor's own counts."""
