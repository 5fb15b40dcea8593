"""What the site's files must hold, whatever the browser."""

import ast
import json
import re
import tempfile
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest

import mpr


@cache
def attributes(page, name):
    return {unescape(value) for value in re.findall(rf'<\w[^<>]*\s{name}="([^"]*)"', page.read_text("utf-8"))}


def test_every_internal_link_reaches_a_file_and_an_anchor(site):
    pages, broken = [page for page in site.rglob("*.html") if "_static" not in page.parts], []
    for page in pages:
        for link in map(urlsplit, attributes(page, "href")):
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            anchor = unquote(link.fragment) if target.suffix == ".html" else ""
            if not link.scheme and not (target.exists() and (not anchor or anchor in attributes(target, "id"))):
                broken.append((page.name, link.geturl()))
    assert len(pages) > 20
    assert broken == []


def test_every_figure_that_a_chapter_describes_is_drawn(site, chapter):
    described = re.findall(r"^ +alt: ", (site / f"_sources/{chapter}.md").read_text("utf-8"), re.M)
    assert (site / f"{chapter}.html").read_text("utf-8").count("<figure") == len(described)


def test_a_chapter_with_code_downloads_as_a_plain_notebook(site, chapter):
    code_cells = (site / f"_sources/{chapter}.md").read_text("utf-8").count("```{code-cell}")
    links = [link for link in attributes(site / f"{chapter}.html", "href") if link.endswith(".ipynb")]
    assert len(links) == bool(code_cells)
    for link in links:
        cells = json.loads(((site / chapter).parent / link).read_text("utf-8"))["cells"]
        assert sum(cell["cell_type"] == "code" for cell in cells) == code_cells
        prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
        assert not re.search(r"\{[\w:]+\}`", prose)


def test_the_method_shows_the_kernels_own_source_on_the_page_and_in_the_notebook(site):
    source = (site.parents[2] / "mpr/kernel/step.py").read_text("utf-8")
    (function,) = (node for node in ast.parse(source).body if getattr(node, "name", "") == "newton_direction")
    code = ast.get_source_segment(source, function)
    page = (site / "method/estimation.html").read_text("utf-8")
    assert code in unescape(re.sub(r"<[^>]*>", "", page))
    cells = json.loads((site / "_sources/method/estimation.ipynb").read_text("utf-8"))["cells"]
    assert any(code in "".join(cell["source"]) for cell in cells)


def test_the_independent_check_is_short_and_needs_only_numpy_and_scipy(site):
    cells = json.loads((site / "_sources/reproduction/check.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join(["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"][:4])
    assert set(re.findall(r"(?m)^\s*(?:from|import) (\w+)", code)) == {"numpy", "scipy"}
    assert len([line for line in code.splitlines() if line.strip()]) <= 45


def test_no_page_shows_a_path_of_the_machine_that_built_it(site, chapter):
    text = (site / f"{chapter}.html").read_text("utf-8")
    assert str(site.parents[2]) not in text
    assert str(Path(tempfile.gettempdir(), "ipykernel")) not in text


def test_the_index_lists_all_13_tables_and_2_figures(site):
    text = (site / "reproduction/exhibits.html").read_text("utf-8")
    listed = set(re.findall(r"<th>((?:Table|Figure) \d+)</th>", text))
    assert listed == {*(f"Table {number}" for number in range(1, 14)), "Figure 1", "Figure 2"}


def test_a_full_build_gives_the_archived_results_and_another_says_that_it_is_not_comparable(site):
    record = json.loads((site.parents[2] / "build/reproduction/record.json").read_text())
    full = record["settings"] == {"seed": 0, "replicates": 200} and "the lung records given" not in record["sha256"]
    answer = "The rerun gave the archived results" if full else "This build is not comparable"
    assert answer in (site / "reference/rerun.html").read_text("utf-8")


def test_the_readme_repeats_the_full_builds_agreement(site):
    root = site.parents[2]
    if json.loads((root / "build/reproduction/record.json").read_text())["settings"] != {"seed": 0, "replicates": 200}:
        pytest.skip("The README describes the full build.")
    shares = pd.read_csv(root / "build/reproduction/simulation.csv").groupby("design")["agrees"].mean()
    stated = [float(number) for number in re.findall(r"\*\*([\d.]+)%\*\*", (root / "README.md").read_text("utf-8"))]
    # Another processor may round a few cells the other way.
    assert stated == pytest.approx([100 * shares["written"], 100 * shares["inferred"]], abs=0.5)


def test_every_page_names_the_version_and_the_commit(site):
    pages = [page for page in site.rglob("*.html") if "_static" not in page.parts]
    named = [re.search(r"(?:Version|mpr) (\S+) \(commit ([\w-]+)\)", page.read_text("utf-8")) for page in pages]
    assert [page for page, found in zip(pages, named, strict=True) if not found] == []
    ((number, commit),) = {found.groups() for found in named}
    assert number == mpr.__version__
    assert re.fullmatch(r"[0-9a-f]{12}(-modified)?", commit)


def test_a_page_links_to_the_pdf_only_if_it_is_there(site, chapter):
    links = [link for link in attributes(site / f"{chapter}.html", "href") if link.endswith("mpr.pdf")]
    assert len(links) == (site / "mpr.pdf").exists()


def test_the_api_takes_no_sentence_for_a_type(site):
    types = re.findall(r'(?s)Type<span class="colon">.*?<p>(.*?)</p>', (site / "reference/api.html").read_text("utf-8"))
    assert [text for text in types if re.search(r"[a-z]+ [a-z]+ [a-z]+", re.sub("<.*?>", "", text))] == []
