"""Keeps a property's first sentence whole. Napoleon would take all that stands before a colon for the type."""

from typing import Any

from sphinx.application import Sphinx


def give_empty_type(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    if what in ("property", "attribute") and lines and ": " in lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", give_empty_type, priority=400)  # before Napoleon
