"""Offers each chapter as a notebook. Plain Jupyter knows no MyST, so the prose gets this build's numbers as text."""

import re
from pathlib import Path
from typing import Any

import jupytext
from myst_nb.ext.eval import EvalRoleAny
from sphinx.application import Sphinx
from sphinx.directives.code import LiteralIncludeReader

#: MyST's markup and the Markdown that stands in for it, in the order applied.
PLAIN = {
    r"(?m)^\([\w-]+\)=\n": "",
    r"(?s)```\{(?!literalinclude)\w[\w-]*\}.*?```": "*See the website for this part.*",
    r"(?m)^:::+\{fold\} (.*)": r"**\1**\n",
    r"(?m)^:::.*\n?": "",
    r"\$\$ \(eq(\d+)\)": r"\\tag{\1}$$",
    r"\{eq\}`eq(\d+)`": r"(\1)",
    r"\{cite:\w\}`(\w+)`": r"[\1]",
    r"\{download\}`([^`<]*) <[^`]*`": r"\1",
    r"\{\w+\}`~?([^`]*)`": r"`\1`",
    r"\[([^\]]+)\]\((?!http)[^)\s]*\)": r"\1",
}


class RememberedEval(EvalRoleAny):
    def run(self) -> tuple[list, list]:
        nodes, messages = super().run()
        environment = self.document.settings.env
        values = environment.metadata[environment.docname].setdefault("evaluated", {})
        values[self.text] = "".join(node.astext() for node in nodes)
        return nodes, messages


def as_markdown(text: str, values: dict[str, str]) -> str:
    for pattern, replacement in ({r"\{eval\}`([^`]*)`": lambda role: values[role[1]]} | PLAIN).items():
        text = re.sub(pattern, replacement, text)
    return text


def with_source(text: str, chapter: Path, app: Sphinx) -> str:
    """Put the code itself in the place of each directive that includes it."""

    def code(directive: re.Match) -> str:
        reader = LiteralIncludeReader(chapter.parent / directive[1], {"pyobject": directive[2]}, app.config)
        return f"```python\n{reader.read()[0]}```"

    return re.sub(r"(?s)```\{literalinclude\} (\S+)\n:pyobject: (\S+).*?```", code, text)


def offer_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    metadata = app.env.metadata.get(page, {})
    if "kernelspec" not in metadata:
        return
    chapter = Path(app.env.doc2path(page))
    notebook = jupytext.read(chapter)
    del notebook.metadata["jupytext"]
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type == "markdown":
            cell.source = with_source(as_markdown(cell.source, metadata.get("evaluated", {})), chapter, app)
    context["ipynb_source"] = f"{page}.ipynb"
    path = Path(app.outdir, "_sources", context["ipynb_source"])
    path.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, path)


def setup(app: Sphinx) -> None:
    app.add_role("eval", RememberedEval(), override=True)
    app.connect("html-page-context", offer_notebook, priority=400)  # before the theme lists the downloads
