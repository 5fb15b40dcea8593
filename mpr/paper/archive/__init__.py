"""The archived run in `data/archive`: making it, reading it, and comparing a rerun with it.

It is only ever compared with. Nothing that the book or `mpr reproduce` shows as a result is read from it.
"""
