"""Reads files into frames. Only `read_table` and the command line import this folder.

`reader` has the entry point. `formats` picks a reader by the file's content. `text` and `workbooks`
produce `rows`, in which `sheet` or `wide` finds the table; `typed` gives the table of a Stata or
Parquet file directly. Then `timeline` finds the dates, `series` reads the numbers, and `reshape`
gives each series its own column.
"""
