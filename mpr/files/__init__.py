"""Tables from files as people save them. `reader` runs the steps.

`source` gives a file's bytes, unpacked, and `formats` says what they are. There are then two ways to a table.

- Text (`decoding`, `delimited`, `records`) and workbooks (`workbook`, `calamine`, `xlsx`) give a `grid` of cells.
  `assembly` finds the table in it (`headers`, `summaries`), and `conversion` makes numbers, dates or text of each
  column (`cells`, `marks`, `spelling`, `dates`).
- The other formats declare their own columns: SPSS, Stata and SAS (`statistical`), R (`r_data`) and Parquet. `typed`
  gives those columns the types that a text file would, and applies their value `labels`.

To add a format, describe it in `formats`, with a `Format` and an entry in `SIGNATURES`. If it declares its columns,
write a function that returns them and call it from `typed._declared`. If it has sheets of cells, write a
`workbook.Book`, open it in `reader._open_workbook`, and list the format in `formats.WORKBOOKS`. Missing codes, dates
and messages then need no more work. Name it in the docstring of `read_table`, and any optional library in the extra
`formats`.

A format that is a zip archive never reaches `SIGNATURES`. Name one of its parts in `source.WORKBOOK_PARTS`, or it will
be unpacked, and tell it from xlsx in `formats._identify`.
"""

from mpr.files.reader import read_table

__all__ = ["read_table"]
