"""Table files as people save them: CSV, TSV, Excel, Parquet, SPSS and Stata."""

from bmmx.data.formats.opening import open_table
from bmmx.data.formats.table import FileOptions, Table

__all__ = ["FileOptions", "Table", "open_table"]
