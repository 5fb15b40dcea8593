"""The command line's report, opened from the disk in a browser. The wide data are synthetic."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpr

SCREENSHOTS = Path(__file__).parents[2] / "build/screenshots"
MARKUP = '<img src=x onerror="document.title=1">$\\frac'
FLAGS = {"narrow": "--aim explain --compare celltype --times 3 --validate-on data.csv", "wide": "--grouped"}


def narrow():
    data = mpr.load("veteran").rename(columns={"karno": "<b>karno</b> & $x^$"}).drop(columns="time")
    return data.assign(celltype=data["celltype"].astype(str).replace("large", MARKUP))


def wide():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(150, 2000))).add_prefix("gene")
    return data.assign(months=rng.exponential(np.exp(data["gene0"])), status=rng.random(150) < 0.85)


@pytest.fixture(scope="module", params=[narrow, wide])
def report(request, tmp_path_factory):
    folder, name = tmp_path_factory.mktemp("report"), request.param.__name__
    request.param().to_csv(folder / "data.csv", index=False)
    flags = f"data.csv --time months --event status {FLAGS[name]} --report {name}.html"
    subprocess.run([sys.executable, "-m", "mpr", "select", *flags.split()], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.html"


@pytest.mark.parametrize("width", [390, 1280])
def test_a_report_opens_offline_and_fits_the_window(browser, report, width):
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(report.as_uri())
        page.screenshot(path=SCREENSHOTS / f"report-{report.stem}-{width}.png", full_page=True)

        assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
        assert errors == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("document.documentElement.scrollHeight") < 12_000
        figures = page.locator("figure > svg[role=img]").all()
        assert len(figures) >= 5
        for figure in figures:
            assert figure.get_attribute("aria-label")
            assert figure.evaluate("svg => svg.getBBox().width > 0 && svg.querySelector('text') !== null")
        assert page.locator("script, b, img[src=x]").count() == 0
        assert (MARKUP if report.stem == "narrow" else "gene0") in page.inner_text("main")


def test_the_findings_fill_no_more_than_the_first_screen(browser, report):
    with browser.new_context(viewport={"width": 1280, "height": 800}, offline=True) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        findings = page.locator("#what-was-found")
        assert findings.evaluate("section => section.getBoundingClientRect().bottom") <= 800
        subject = f"celltype: adeno, against {MARKUP}." if report.stem == "narrow" else "gene0: "
        assert subject in findings.inner_text()
        assert "How well it predicts" in findings.inner_text()
        assert page.locator("#each-effect figure").count() > 0
        assert not any("[T." in text for text in page.locator("svg text").all_text_contents())


def test_the_book_links_to_an_example(visit):
    page = visit("using/command-line.html")
    page.get_by_role("link", name="the report that it writes").click()
    assert page.inner_text("h1") == "Survival model of veteran.csv"
