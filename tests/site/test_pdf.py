"""The printed book, read by another program than the one that wrote it, and held against the site."""

import re
import runpy
from pathlib import Path

import pypdfium2
import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

PRINTER = Path(__file__).parents[2] / "book/_pdf"
POINTS_PER_MM = 72 / 25.4
SIDE, TOP, BOTTOM = (POINTS_PER_MM * mm - 1 for mm in (22, 22, 24))  # the margins, less a point for rounding


def squeezed(text):
    return re.sub(r"[\s\x02\ufffe-]", "", text)  # PDFium has marks of its own for a hyphen at the end of a line


def html(site, chapter):
    return BeautifulSoup((site / f"{chapter}.html").read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def pdf(site):
    with pypdfium2.PdfDocument(site / "mpr.pdf") as document:
        yield document


@pytest.fixture(scope="module")
def reader(site):
    return PdfReader(site / "mpr.pdf")


@pytest.fixture(scope="module")
def pages(pdf):
    """The text within each page's margins."""
    width, height = pdf[0].get_size()
    return [page.get_textpage().get_text_bounded(SIDE, BOTTOM, width - SIDE, height - TOP) for page in pdf]


def test_the_title_page_and_every_foot_name_the_sites_edition_and_the_pages_are_numbered(site, pdf, pages):
    edition = html(site, "index").select_one(".edition").get_text()
    assert "mpr: a reproduction" in pages[0]
    assert edition in pages[0]
    feet = [" ".join(page.get_textpage().get_text_bounded(top=BOTTOM).split()) for page in pdf]
    assert feet == ["", *(f"mpr. {edition} {number}" for number in range(2, len(pdf) + 1))]


def test_the_contents_give_each_chapters_page(site, pages, chapter):
    title = html(site, chapter).article.h1.get_text().removesuffix("#")
    page = re.search(rf"(?m)^(?:\d+ )?{re.escape(title)} (\d+)\s*$", pages[1])[1]
    assert title in pages[int(page) - 1].splitlines()[:2]


@pytest.mark.parametrize("number", range(1, 14))
def test_the_contents_give_the_page_of_each_of_the_papers_tables(pages, number):
    listed = "\n".join(pages[1:3]).partition("The paper’s tables")[2]
    title, page = re.search(rf"(?m)^{number} (.*) (\d+)\s*$", listed).groups()
    assert squeezed(f"Table {number}. {title}") in squeezed(pages[int(page) - 1])


def test_every_row_of_numbers_lies_whole_within_the_margins_even_if_the_site_folds_it(site, pages, chapter):
    printed = squeezed("".join(pages))
    for row in html(site, chapter).select(".mpr-table:not(.prose) tbody tr"):
        assert squeezed("".join(cell.get_text() for cell in row("td"))) in printed


def test_nothing_is_written_in_the_side_margins(pdf):
    for page in pdf:
        text = page.get_textpage()
        assert (text.get_text_bounded(right=SIDE - 1) + text.get_text_bounded(left=page.get_width() - SIDE + 1)) == ""


def test_the_mathematics_is_set_and_the_sites_controls_are_gone(pages):
    assert not re.search(r"\\\(|\\\[|\\(beta|theta|frac)\b|Hide the code|Download CSV", "".join(pages))
    assert "ℓ(θ)=" in squeezed("".join(pages))  # the paper's first equation


def test_links_lead_within_the_book_or_to_the_public_web(site, reader):
    links = [note.get_object() for page in reader.pages for note in page.get("/Annots", [])]
    inner = {link["/Dest"] for link in links if "/Dest" in link}
    outer = {link["/A"]["/URI"] for link in links if "/Dest" not in link}
    assert len(inner) > 100
    assert inner <= set(reader.named_destinations)
    assert outer
    assert [address for address in outer if not re.match(r"https?://(?!localhost|127\.)", address)] == []
    assert not re.search(b"file:/|" + re.escape(bytes(site)), (site / "mpr.pdf").read_bytes())


def test_every_chapter_has_a_bookmark_and_a_link_to_the_pdf(site, reader, chapter):
    page = html(site, chapter)
    bookmarks = [entry.title for entry in reader.outline if not isinstance(entry, list)]
    assert page.article.h1.get_text().removesuffix("#") in bookmarks
    link = page.find("a", string="The book as a PDF")
    assert ((site / chapter).parent / link["href"]).samefile(site / "mpr.pdf")


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (f"<table><tr>{'<td>0.1234</td>' * 18}</table>", None),
        (f"<table><tr>{'<td>0.1234</td>' * 60}</table>", "too small to read"),
        ('<table style="margin-left: 200mm"><tr><td>1</table>', "cut off at the margin"),
        (r'<p class="math">\(x^2^3\)</p>', "mathematics that was not set"),
        ('<a href="#nothing">link</a>', "leads nowhere"),
        ('<img src="missing.png" alt="A picture">', "did not load"),
    ],
    ids=["shrunk", "too wide", "cut off", "mathematics", "link", "picture"],
)
def test_the_printer_shrinks_a_wide_table_and_refuses_a_faulty_page(site, tmp_path, browser, content, fault):
    (tmp_path / "_static").symlink_to(site / "_static")
    (tmp_path / "index.html").write_text(f"<article><h1>Title</h1>{content}</article>", "utf-8")
    manuscript = runpy.run_path(str(PRINTER / "manuscript.py"))["manuscript"]
    (tmp_path / "book.html").write_text(manuscript(tmp_path), "utf-8")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto((tmp_path / "book.html").as_uri())
        page.add_script_tag(path=PRINTER / "layout.js")
        faults = page.evaluate("layOut()")
    assert any(fault in each for each in faults) if fault else faults == []
