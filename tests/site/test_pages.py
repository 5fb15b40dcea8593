"""How each page looks and behaves in a browser."""

import io
import re
from itertools import pairwise, takewhile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

SCREENSHOTS = Path(__file__).parents[2] / "build/screenshots"
TYPE_IN_PIXELS = 11 * 130 / 72  # the labels of mpr.plot.style: 11 points, at 130 dots an inch

UNFOLD = "document.querySelectorAll('article details').forEach(fold => fold.open = true)"

# Whatever reaches past the window's edge without being inside something that scrolls.
OVERFLOWING = """() => {
    const scrolls = e => e && e.tagName != 'ARTICLE' &&
        (['auto', 'scroll'].includes(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
    return [...document.querySelectorAll('article *')]
        .filter(e => e.checkVisibility() && !e.closest('mjx-assistive-mml'))
        .filter(e => e.getBoundingClientRect().right > innerWidth + 1 && !scrolls(e.parentElement))
        .map(e => e.outerHTML.slice(0, 80));
}"""

# The contrast ratio, as WCAG defines it, of each table cell's and caption's text with what lies behind it.
CONTRASTS = """() => {
    const parse = colour => colour.match(/[\\d.]+/g).map(Number);
    const behind = e => {
        if (!e) return [255, 255, 255];
        const [r, g, b, alpha = 1] = parse(getComputedStyle(e).backgroundColor);
        return alpha == 1 ? [r, g, b] : behind(e.parentElement).map((v, i) => alpha * [r, g, b][i] + (1 - alpha) * v);
    };
    const linear = v => v <= 10.31 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4;
    const light = c => 0.05 + 0.2126 * linear(c[0]) + 0.7152 * linear(c[1]) + 0.0722 * linear(c[2]);
    return [...document.querySelectorAll('article :is(td, th, figcaption span)')]
        .map(e => light(parse(getComputedStyle(e).color)) / light(behind(e)))
        .map(ratio => Math.max(ratio, 1 / ratio));
}"""

# What a reader meets, in order, while the folds are shut.
READING_ORDER = """() => [...document.querySelectorAll('article :is(p, img, pre, table, details)')]
    .filter(e => e.checkVisibility() && !e.closest('summary'))
    .map(e => e.matches('details.hide') ? 'toggle' : e.matches('section > p') ? 'prose' : e.localName)"""


@pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (1280, "dark"), (390, "light")])
def test_a_page_fits_the_window_and_is_legible(visit, chapter, width, theme):
    page = visit(f"{chapter}.html", width, theme)
    page.screenshot(path=SCREENSHOTS / f"{width}-{theme}" / f"{chapter.replace('/', '-')}.png", full_page=True)
    page.evaluate(UNFOLD)
    assert page.get_attribute("html", "data-theme") == theme
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(OVERFLOWING) == []
    assert min(page.evaluate(CONTRASTS), default=21) >= 4.5


def test_mathematics_is_rendered_and_figures_are_described(visit, chapter):
    page = visit(f"{chapter}.html")
    page.evaluate("document.querySelectorAll('.mpr-fold').forEach(fold => fold.open = true)")
    assert page.locator("article .math mjx-container").count() == page.locator("article .math").count()
    assert page.locator("mjx-merror, .output.stderr, .output.traceback").count() == 0
    assert not re.search(r"\\\(|\$\$|(?<!float\(\")\bnan\b(?!\. None)|np\.float|not found", page.inner_text("article"))
    for image in page.locator("article img").all():
        assert image.evaluate("image => image.naturalWidth") > 0
        assert len(image.get_attribute("alt").split()) > 5
        assert image.evaluate("image => image.closest('figure').querySelector('figcaption').innerText")


def test_no_toggle_stands_above_the_first_sentence_or_before_a_fold(visit, chapter):
    parts = visit(f"{chapter}.html").evaluate(READING_ORDER)
    assert "toggle" not in takewhile(lambda part: part != "prose", parts)
    assert ("toggle", "details") not in pairwise(parts)


def test_the_bibtex_entry_cites_the_edition_that_the_page_shows(visit):
    page = visit("index.html")
    page.get_by_role("link", name="How to cite").click()
    expect(page.locator(".edition")).to_be_visible()
    entries = page.inner_text(".highlight-bibtex")
    assert f"note = {{{page.inner_text('.edition')}}}" in entries
    assert re.findall(r"@\w+\{(\w+),", entries) == ["jaouimaa2023", "mpr"]


def test_no_figure_is_too_wide_for_a_phone_to_show_its_labels(visit, chapter):
    for image in visit(f"{chapter}.html", width=390).locator("article .cell_output img").all():
        shrunk = image.evaluate("image => image.width / image.naturalWidth")
        assert shrunk * TYPE_IN_PIXELS >= 8.5


def test_the_opening_page_fits_one_screen(visit):
    page = visit("index.html")
    header, text = (page.locator(part).first.bounding_box() for part in (".bd-header-article", "article section"))
    assert text["y"] + text["height"] - header["y"] <= 800  # a quick build's banner lies above the header


@pytest.mark.parametrize("name", ["lung", "inference"])
def test_the_pages_with_most_tables_open_short(visit, name):
    assert visit(f"reproduction/{name}.html").evaluate("document.documentElement.scrollHeight") <= 6000


@pytest.mark.parametrize(("name", "tables"), [("lung", [4, 5, 12, 13]), ("inference", [3, 7, 8, 9, 10, 11])])
def test_the_switch_shows_the_papers_values_or_ours_in_every_table(visit, name, tables):
    page = visit(f"reproduction/{name}.html")
    for title in page.locator(".mpr-fold:not([open]) > summary").element_handles():
        title.click()
    for choice, expected in (("paper", [True, False]), ("ours", [False, True]), ("both", [True, True])):
        page.locator(f".mpr-table input[value={choice}]").last.check()
        for number in tables:
            table = page.locator(".mpr-fold", has_text=f"Table {number}.")
            assert [table.locator(f"tr.{source}:visible").count() > 0 for source in ("paper", "ours")] == expected


def test_our_rows_keep_their_labels_when_the_papers_are_hidden(visit):
    table = visit("reproduction/inference.html").locator("#table-3")
    table.get_by_label("ours").check()
    assert table.locator("tr.ours").first.inner_text().startswith("β₀ = −1.5")


def test_the_index_leads_to_a_table_that_is_folded(visit):
    page = visit("reproduction/exhibits.html")
    page.locator("tr", has_text="Table 13").get_by_role("link", name="lung").click()
    expect(page.locator(".mpr-fold", has_text="Table 13.").locator("table")).to_be_in_viewport()


def test_equations_have_the_papers_numbers(visit):
    found = {}
    for name in ("model", "penalties", "estimation", "tuning"):
        for equation in visit(f"method/{name}.html").locator("div.math:has(.eqno)").all():
            found[equation.get_attribute("id")] = re.search(r"\d+", equation.locator(".eqno").inner_text())[0]
    assert found == {f"equation-eq{number}": str(number) for number in range(1, 9)}


def test_table_1_fits_a_desktop_without_scrolling(visit):
    frame = visit("reproduction/selection.html").locator(".mpr-frame").first
    assert frame.evaluate("frame => frame.scrollWidth - frame.clientWidth") == 0


def test_a_wide_table_scrolls_in_its_frame_and_downloads(visit):
    page = visit("reproduction/selection.html", width=390)
    assert page.locator(".mpr-frame").first.evaluate("frame => (frame.scrollLeft = 50, frame.scrollLeft)") == 50
    with page.expect_download() as download:
        page.get_by_text("Download CSV").first.click()
    table = pd.read_csv(io.BytesIO(Path(download.value.path()).read_bytes()), encoding="utf-8-sig")
    assert set(table["table"]) == {1}
    assert set(table["design"]) == {"written", "inferred"}


def test_search_finds_a_chapter(visit):
    page = visit("search.html?q=sawtooth")
    page.locator("#search-results a", has_text="Tuning").first.click()
    assert "BIC is a sawtooth" in page.inner_text("article")
