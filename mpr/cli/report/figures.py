"""Plots as inline SVG, whose labels are text that the browser draws in its own fonts."""

import hashlib
import io
import re
import warnings
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure

import mpr
from mpr.cli.messages import in_command_terms
from mpr.cli.report.markup import Markup, tag
from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Term
from mpr.cohort.table.variable import Variable
from mpr.model.printout.layout import printable
from mpr.model.result import Result
from mpr.plot import style

#: A curve or a band with more points than this is drawn as a picture, which keeps the file small.
MOST_POINTS = 3000
STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "mpr"}]


def figure(caption: str, plot: Callable[..., Any], *arguments: Any, **options: Any) -> Markup:
    """A plot with its caption or, where the data allow no such plot, the reason."""
    matplotlib.use("agg")
    svg = io.BytesIO()
    try:
        with plt.style.context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            drawn = plot(*arguments, **options).figure
            _rasterise_dense_parts(drawn)
            drawn.savefig(svg, format="svg", dpi=150)
            plt.close(drawn)
    except (mpr.DataError, mpr.ConvergenceError) as error:
        return tag("p", f"One plot could not be drawn. {in_command_terms(error)}")
    return tag("figure", _inline(svg.getvalue(), caption), tag("figcaption", caption))


def plots(figures: list[Markup]) -> Markup:
    return tag("div", *figures, class_="plots")


def in_plain_names(plot: Callable[..., Axes], result: Result) -> Callable[..., Axes]:
    """The same plot of coefficients, where a level reads "celltype: large, against adeno"."""
    plain = {style.text(name): style.text(words) for name, words in _plain_names(result).items()}

    def draw(*arguments: Any, **options: Any) -> Axes:
        ax = plot(*arguments, **options)
        ticks = [label.get_text() for label in ax.get_yticklabels()]
        if not plain.keys().isdisjoint(ticks):
            ax.set_yticks(ax.get_yticks(), [plain.get(tick, tick) for tick in ticks])
        handles, labels = ax.get_legend_handles_labels()
        if not plain.keys().isdisjoint(labels):  # the longer names need a column to themselves
            labels = [plain.get(label, label) for label in labels]
            style.legend(ax, handles=handles, labels=labels, loc="upper center", bbox_to_anchor=(0.5, -0.2))
        return ax

    return draw


def _plain_names(result: Result) -> dict[str, str]:
    """By the name of each coefficient that has a level in it."""
    cohort = result._cohort
    found = {}
    for _, term in cohort.terms:
        names = [cohort.labels[column][1] for column in term.columns]
        for name in (name for name in names if "[T." in name):
            words = name
            for factor in term.factors[1:]:
                words = words.replace(f":{factor}", f" with {factor}", 1)
            found[name] = re.sub(r"\[T\.(.*?)\](?= with |$)", r": \1", words, flags=re.S) + _against(
                cohort, term, names
            )
    return found


def _against(cohort: Cohort, term: Term, names: list[str]) -> str:
    """The end of a label that names the reference level, if the term is one factor."""
    factor = cohort.columns.get(Variable(term.name, as_factor=True), cohort.columns.get(Variable(term.name)))
    if not isinstance(factor, pd.Categorical):
        return ""
    absent = [level for level in factor.categories if f"{term.name}[T.{level}]" not in names]
    return f", against {absent[0]}" if len(absent) == 1 else ""


def _rasterise_dense_parts(drawn: Figure) -> None:
    for ax in drawn.axes:
        artists: list[Any] = [*ax.collections, *ax.patches, *ax.lines]
        for artist in artists:
            paths = artist.get_paths() if isinstance(artist, Collection) else [artist.get_path()]
            if sum(map(len, paths)) > MOST_POINTS:
                artist.set_rasterized(True)


def _inline(svg: bytes, label: str) -> Markup:
    """Without namespaces, which HTML implies, and with ids that no other plot on the page has."""
    root = ElementTree.fromstring(svg)
    prefix = "f" + hashlib.sha256(label.encode(errors="replace")).hexdigest()[:6]
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        element.attrib = {name: re.sub(r"(?:^|(?<=url\())#", f"#{prefix}", value) for name, value in attributes.items()}
        if "id" in attributes:
            element.set("id", prefix + attributes["id"])
    for metadata in root.findall("metadata"):
        root.remove(metadata)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": printable(label)}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
