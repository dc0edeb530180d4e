"""Fits each load cell to known loads, and writes the result into a config."""
