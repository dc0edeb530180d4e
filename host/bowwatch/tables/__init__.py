"""The one reader of tables, as people and loggers save them. It passes over no row in silence."""

from bowwatch.tables.header import Column
from bowwatch.tables.impacts import ImpactRow, read_impacts
from bowwatch.tables.table import Table, TableStream, open_table, read_table

__all__ = [
    "Column",
    "ImpactRow",
    "Table",
    "TableStream",
    "open_table",
    "read_impacts",
    "read_table",
]
