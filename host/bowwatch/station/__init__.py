"""The remote control station: a page, a recording, and feeds for marine equipment."""
