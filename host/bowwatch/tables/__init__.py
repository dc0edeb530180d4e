"""The one reader of tables, as people and loggers save them. It accounts for every line."""

from bowwatch.tables.account import Account
from bowwatch.tables.header import Column
from bowwatch.tables.impacts import ImpactRow, read_impacts
from bowwatch.tables.opening import open_table, read_table
from bowwatch.tables.stream import TableStream
from bowwatch.tables.table import Table

__all__ = [
    "Account",
    "Column",
    "ImpactRow",
    "Table",
    "TableStream",
    "open_table",
    "read_impacts",
    "read_table",
]
