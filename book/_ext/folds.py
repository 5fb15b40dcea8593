"""Folds: a directive that makes one, and a rule for where "Show the code" may not stand."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective


class Fold(SphinxDirective):
    """`:::{fold} Title` shows only its title until the reader opens it."""

    required_arguments = 1
    final_argument_whitespace = True
    has_content = True

    def run(self) -> list[nodes.Node]:
        title, messages = self.parse_inline(self.arguments[0], lineno=self.lineno)
        summary = [_html("<summary>"), nodes.inline("", "", *title), _html("</summary>")]
        parts = [_html('<details class="fold">'), *summary, *self.parse_content_to_nodes(), _html("</details>")]
        return [nodes.container("", *parts), *messages]


class DropIdleToggles(SphinxPostTransform):
    """Leaves out folded code above a chapter's first sentence, and before a fold. The notebook still has it."""

    default_priority = 100  # after myst-nb has chosen each output's form, and before it makes the toggles

    def run(self) -> None:
        begun = False
        for node in list(self.document.findall(nodes.Element)):
            if isinstance(node, nodes.paragraph) and isinstance(node.parent, nodes.section):
                begun = True
            elif node.get("hide_mode") in ("input", "all") and (not begun or _precedes_a_fold(node)):
                _drop_what_is_folded(node)


def _precedes_a_fold(cell: nodes.Element) -> bool:
    """What follows a cell's code is its output, or if it shows none, the next thing on the page."""
    outputs = [part for part in cell.children if part.get("nb_element") == "cell_code_output"]
    if outputs and cell["hide_mode"] == "input":
        return outputs[0].astext().lstrip().startswith("<details")
    following = cell.next_node(descend=False, siblings=True)
    return following is not None and ("hide_mode" in following or following.astext().startswith("<details"))


def _drop_what_is_folded(cell: nodes.Element) -> None:
    for part in list(cell.children):
        if cell["hide_mode"] == "all" or part.get("nb_element") == "cell_code_source":
            cell.remove(part)
    del cell["hide_mode"]


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def setup(app: Sphinx) -> None:
    app.add_directive("fold", Fold)
    app.add_post_transform(DropIdleToggles)
