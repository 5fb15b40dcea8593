"""A column of the user's table, and how a formula asks for it to be read."""

from typing import NamedTuple


class Variable(NamedTuple):
    column: str
    as_factor: bool = False  # written C(column)
