"""Joins the pages of the built site into one HTML document for paper: title page, contents and chapters."""

import posixpath
import re
from dataclasses import dataclass
from html import escape
from itertools import groupby
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib
from bs4 import BeautifulSoup, Tag

STYLE = Path(__file__).with_name("print.css")
#: matplotlib brings these fonts with it, so the pages do not depend on which ones the machine has.
FONTS = Path(matplotlib.get_data_path(), "fonts/ttf")
#: What needs a screen: folded code, switches, and links to files that only the site has.
LEFT_OUT = "details.hide, form, .headerlink, .viewcode-link, .caption-number, a[href^='data:'], script, style"


@dataclass
class Chapter:
    path: str  # within the site
    part: str
    number: int  # 0 for the opening page
    article: Tag

    @property
    def title(self) -> str:
        return self.article.h1.get_text()

    @property
    def label(self) -> str:
        return f"Chapter {self.number}" if self.number else ""


def manuscript(site: Path) -> str:
    front = _read(site / "index.html")
    chapters = _chapters(site, front)
    # The paper's tables each carry the same style sheet.
    styles = dict.fromkeys(style.string for chapter in chapters for style in chapter.article("style"))
    for chapter in chapters:
        _prepare(chapter, site, {chapter.path for chapter in chapters})
    edition = _text(front, ".edition")
    return f"""<!doctype html>
<html lang="en" data-theme="light"><meta charset="utf-8"><title>{_text(front, ".logo__title")}</title>
<link rel="stylesheet" href="{(site / "_static/pygments.css").as_uri()}">
<style>{"".join(styles)}</style>
<style>{_running_heads(chapters, edition)}</style>
<style>{STYLE.read_text("utf-8").replace("FONTS", FONTS.as_uri())}</style>
<script>MathJax = {{options: {{processHtmlClass: "math", enableMenu: false, enableAssistiveMml: false}}}}</script>
<script defer src="{(site / "_static/mathjax/tex-chtml.js").as_uri()}"></script>
<body class="mathjax_ignore">{_title_page(front, edition)}{_contents(chapters)}{"".join(map(_body, chapters))}"""


def _read(path: Path) -> BeautifulSoup:
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def _text(page: Tag, selector: str) -> str:
    return escape(" ".join(word for found in page.select(selector) for word in found.get_text().split()))


def _chapters(site: Path, front: BeautifulSoup) -> list[Chapter]:
    """In the order of the site's own menu."""
    chapters = [Chapter("index.html", "", 0, front.article)]
    for number, link in enumerate(front.select("nav.bd-links li > a"), start=1):
        part = link.find_previous(class_="caption").get_text()
        chapters.append(Chapter(link["href"], part, number, _read(site / link["href"]).article))
    return chapters


def _prepare(chapter: Chapter, site: Path, printed: set[str]) -> None:
    article = chapter.article
    for element in article.select(LEFT_OUT):
        element.extract()
    for fold in article("details"):
        _unfold(fold)
    for element in article.select("[id]"):
        element["id"] = _anchor(chapter.path, element["id"])
    for image in article("img"):
        image["src"] = (site / _resolve(chapter.path, image["src"])).as_uri()
    for link in article.select("a[href]"):
        _relink(link, chapter.path, printed)


def _unfold(fold: Tag) -> None:
    if "mpr-fold" in fold.get("class", []):
        fold.summary.extract()  # the table inside has the same title
        fold.unwrap()
    else:
        fold.summary.name = "p"
        fold.p["class"] = "fold-title"
        fold.name = "div"


def _relink(link: Tag, page: str, printed: set[str]) -> None:
    """A link to a chapter stays within the PDF. One to any other file of the site becomes plain text."""
    address = urlsplit(link["href"])
    if address.scheme in ("http", "https") and address.hostname not in ("localhost", "127.0.0.1"):
        return
    target = _resolve(page, address.path)
    if address.scheme or target not in printed:
        link.unwrap()
    else:
        link["href"] = "#" + _anchor(target, unquote(address.fragment))


def _resolve(page: str, path: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(path))) if path else page


def _anchor(page: str, name: str = "") -> str:
    """Pages use the same names for different things, so each name gains its page's."""
    stem = page.removesuffix(".html").replace("/", ".")
    return f"{stem}.{name}" if name else stem


def _title_page(front: BeautifulSoup, edition: str) -> str:
    return f"""<header>
<p class="title">{_text(front, ".logo__title")}</p>
<p class="subtitle">Penalised variable selection in multi-parameter survival regression</p>
<p>The paper by Jaouimaa, Ha and Burke (arXiv 1907.01511), recomputed independently of its authors</p>
<p class="author">{_text(front, ".component-author")}</p>
<p>{edition}</p>
<p><strong>{_text(front, ".bd-header-announcement")}</strong></p>
<p class="note">This is the book's website, printed with every fold open. The website also has the code that draws each
figure and table, each table as a CSV file, each chapter as a notebook, and the other downloads that the text names.</p>
</header>"""


def _contents(chapters: list[Chapter]) -> str:
    lines = ['<nav><h1>Contents</h1><div class="columns">']
    for part, members in groupby(chapters, lambda chapter: chapter.part):
        entries = "".join(_entry(_anchor(each.path), each.number or "", each.title) for each in members)
        lines.append(f'<div><p class="part">{escape(part)}</p>{entries}</div>')
    lines.append('</div><p class="part">The paper’s tables, recomputed</p>')
    lines += [_entry(anchor, number, title) for number, (anchor, title) in sorted(_papers_tables(chapters).items())]
    return "".join([*lines, "</nav>"])


def _papers_tables(chapters: list[Chapter]) -> dict[int, tuple[str, str]]:
    """The anchor and title of each numbered table, where it first appears."""
    tables: dict[int, tuple[str, str]] = {}
    for chapter in chapters:
        for table in chapter.article.select(".mpr-table[id]"):
            if numbered := re.fullmatch(r"Table (\d+)\. (.*)", table.strong.get_text()):
                tables.setdefault(int(numbered[1]), (table["id"], numbered[2]))
    return tables


def _entry(anchor: str, number: int | str, title: str) -> str:
    """layout.js fills in the page."""
    return f'<a href="#{anchor}"><span>{number}</span><span>{escape(title)}</span><span class="page"></span></a>'


def _body(chapter: Chapter) -> str:
    label = " · ".join(filter(None, [chapter.part, chapter.label]))
    return (
        f'<article id="{_anchor(chapter.path)}" style="page: chapter{chapter.number}">'
        f'<p class="label">{escape(label)}</p>{chapter.article.decode_contents()}</article>'
    )


def _running_heads(chapters: list[Chapter], edition: str) -> str:
    rules = [f'@page {{ @bottom-left {{ content: "mpr. {edition}" }} }}']
    for chapter in chapters:
        title = chapter.title.replace('"', r"\"")
        rules.append(f'@page chapter{chapter.number} {{ @top-right {{ content: "{title}" }} }}')
    return "\n".join(rules)
