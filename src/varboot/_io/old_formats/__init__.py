"""Opens the pickles of earlier releases, by turning what they hold into today's states.

`format1` turns the attributes that version 0.1.0 stored into the fields of format 2, and `format2`
turns those into states. They know today's classes only by the kinds that files call them.
"""
