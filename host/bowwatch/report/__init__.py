"""The voyage report: one page on what the hull took, from logs or from a table of impacts."""

from bowwatch.report.page import Summary, write_report

__all__ = ["Summary", "write_report"]
