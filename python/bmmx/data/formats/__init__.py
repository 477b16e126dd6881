"""Table files as people save them: CSV, TSV, Excel and Parquet."""

from bmmx.data.formats.table import FileOptions, Table, read_table

__all__ = ["FileOptions", "Table", "read_table"]
