"""Prints the built site into one PDF inside it, and links each page to that. Usage: python book/_pdf SITE"""

import io
import os
import shutil
import sys
import tempfile
from pathlib import Path

from manuscript import manuscript
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

HERE = Path(__file__).resolve().parent
NAME = "mpr.pdf"
#: book/_templates/links.html leaves this in each page, so a site with no PDF has no link to one.
PLACE_FOR_LINK = "<!-- the PDF -->"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-background-networking", "--font-render-hinting=none"]  # hinting spaces small letters unevenly
OLDEST_CHROMIUM = 131  # the first that prints text in a page's margins


def print_book(site: Path) -> bytes:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        source = Path(folder, "book.html")
        source.write_text(manuscript(site), "utf-8")
        installed = next(filter(None, map(shutil.which, BROWSERS)), None)  # or else Playwright's own
        browser = playwright.chromium.launch(executable_path=installed, args=FLAGS)
        if int(browser.version.split(".")[0]) < OLDEST_CHROMIUM:
            sys.exit(f"Page numbers need Chromium {OLDEST_CHROMIUM} or later, and this is {browser.version}.")
        page = browser.new_page(offline=True)
        page.emulate_media(media="print")
        page.goto(source.as_uri(), timeout=0)
        page.add_script_tag(path=HERE / "layout.js")
        if faults := page.evaluate("layOut()"):
            sys.exit("\n".join(["The book cannot be printed as it stands:", *faults]))
        return _print_with_contents(page)


def _print_with_contents(page: Page) -> bytes:
    """Chromium cannot refer to a page's number, so a draft is printed to learn where each heading falls."""
    numbers = _page_numbers(page.pdf(prefer_css_page_size=True))
    page.evaluate("fillContents", numbers)
    book = page.pdf(prefer_css_page_size=True, print_background=True, outline=True, tagged=True)
    if _page_numbers(book) != numbers:
        sys.exit("Filling in the contents moved the pages.")
    return book


def _page_numbers(pdf: bytes) -> dict[str, int]:
    reader = PdfReader(io.BytesIO(pdf))
    targets = reader.named_destinations
    return {name.lstrip("/"): reader.get_destination_page_number(target) + 1 for name, target in targets.items()}


def link_pages(site: Path) -> None:
    for page in site.rglob("*.html"):
        text = page.read_text("utf-8")
        if PLACE_FOR_LINK in text:
            address = Path(os.path.relpath(site / NAME, page.parent)).as_posix()
            page.write_text(text.replace(PLACE_FOR_LINK, f'<a href="{address}">The book as a PDF</a>'), "utf-8")


if __name__ == "__main__":
    site = Path(sys.argv[1]).resolve()
    (site / NAME).write_bytes(print_book(site))
    link_pages(site)
    print(f"The book is in {site / NAME}")
