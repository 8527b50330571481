"""Reads files into frames. Nothing but `read_table` and the command line imports this folder."""
