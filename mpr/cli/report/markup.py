"""HTML in which every string is text, unless it was built here."""

from collections.abc import Collection
from html import escape

from mpr.cli.tables import Rows
from mpr.model.printout.layout import printable


class Markup(str):
    """HTML that is not to be escaped again."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. `class_` gives the attribute class."""
    spelt = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    content = "".join(child if isinstance(child, Markup) else escape(printable(child)) for child in children)
    return Markup(f"<{name}{spelt}>{content}</{name}>" + "\n" * (name not in ("code", "strong", "td", "th")))


def table(rows: Rows, words: Collection[int] = (), kind: str = "plain") -> Markup:
    """The first row and column are headings. The columns in `words` hold no numbers, and may wrap."""

    def cell(name: str, at: int, text: str, **attributes: str) -> Markup:
        return tag(name, text, **attributes, **{"class_": "words"} if at in words or not at else {})

    heading = tag("tr", *(cell("th", at, text, scope="col") for at, text in enumerate(rows[0])))
    body = (
        tag("tr", cell("th", 0, first, scope="row"), *(cell("td", at, text) for at, text in enumerate(rest, 1)))
        for first, *rest in rows[1:]
    )
    return tag("div", tag("table", tag("thead", heading), tag("tbody", *body), class_=kind), class_="frame")
