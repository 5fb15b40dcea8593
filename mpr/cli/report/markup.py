"""HTML in which every string is text, unless it was built here."""

from collections.abc import Collection
from html import escape

from mpr.model.printout.layout import Rows, printable

#: No line break follows these, since it would show as a space.
INLINE = ("a", "code", "span", "strong", "td", "th")


class Markup(str):
    """HTML that is not to be escaped again."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. `class_` gives the attribute class."""
    spelt = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    content = "".join(child if isinstance(child, Markup) else escape(printable(child)) for child in children)
    ending = "" if name in INLINE else "\n"
    return Markup(f"<{name}{spelt}>{content}</{name}>{ending}")


def table(rows: Rows, words: Collection[int] = (), kind: str = "plain") -> Markup:
    """The first row and column are headings. The columns in `words` hold no numbers, and may wrap."""

    def cell(name: str, at: int, text: str, **attributes: str) -> Markup:
        if at == 0 or at in words:
            attributes["class_"] = "words"
        return tag(name, text, **attributes)

    heading = tag("tr", *(cell("th", at, text, scope="col") for at, text in enumerate(rows[0])))
    body = (
        tag("tr", cell("th", 0, first, scope="row"), *(cell("td", at, text) for at, text in enumerate(rest, 1)))
        for first, *rest in rows[1:]
    )
    return tag("div", tag("table", tag("thead", heading), tag("tbody", *body), class_=kind), class_="frame")
