"""Tables from files as people save them.

`source` gives a file's bytes, and `formats` says what they are. Text (`decoding`, `delimited`, `records`) and sheets
(`workbook`) become a `grid` of cells, which `assembly` turns into a table. The other formats declare their own columns
(`typed`). `dates` reads dates that are text.
"""

from mpr.files.reader import read_table

__all__ = ["read_table"]
