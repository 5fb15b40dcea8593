"""Says which book this is: the version and commit on every page, a banner on a quick build, and how to cite it."""

import re
from pathlib import Path

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.docutils import SphinxDirective

from mpr import version
from mpr.paper.settings import PAPER_REPLICATES, Settings


def label_pages(app: Sphinx, config: Config) -> None:
    config.version = config.release = version.describe()
    config.html_title = config.html_title or config.project  # or else Sphinx adds the release to every page's title
    config.html_theme_options["extra_footer"] = f'<p class="edition">Version {config.release}</p>'
    settings = Settings.from_environment()
    if settings.is_quick:
        config.html_theme_options["announcement"] = (
            f"A quick build: {settings.replicates} replicates, not {PAPER_REPLICATES}. The text describes the full one."
        )


class BibtexEntries(SphinxDirective):
    """`{bibtex-entries} KEY` shows that entry of references.bib, and one for the software from CITATION.cff."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        book = Path(self.env.srcdir)
        found = re.search(rf"(?ms)^@\w+\{{{self.arguments[0]},.*?^\}}", (book / "references.bib").read_text("utf-8"))
        if not found:
            raise self.error(f"references.bib has no entry {self.arguments[0]}.")
        citation = yaml.safe_load((book.parent / "CITATION.cff").read_text("utf-8"))
        text = f"{found[0]}\n\n{_software_entry(citation, self.config)}"
        return [nodes.literal_block(text, text, language="bibtex")]


def _software_entry(citation: dict, config: Config) -> str:
    fields = {
        "author": " and ".join(map(_author, citation["authors"])),
        "title": f"{{{citation['title']}}}",  # braces keep a style from changing its case
        "year": str(citation.get("date-released", config.copyright))[:4],
        "note": f"Version {config.release}",
        "url": citation.get("repository-code"),
        "doi": citation.get("doi"),
    }
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
    return "\n".join(["@misc{mpr,", *lines, "}"])


def _author(author: dict[str, str]) -> str:
    if "name" in author:
        return f"{{{author['name']}}}"  # a group, whose name has no first and last parts
    return f"{author['family-names']}, {author['given-names']}"


def setup(app: Sphinx) -> None:
    app.connect("config-inited", label_pages)
    app.add_directive("bibtex-entries", BibtexEntries)
