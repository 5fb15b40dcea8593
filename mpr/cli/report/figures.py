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
from matplotlib.figure import Figure

import mpr
from mpr.cli.messages import in_command_terms
from mpr.cli.report.markup import Markup, tag
from mpr.model.printout.layout import printable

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


def _rasterise_dense_parts(drawn: Figure) -> None:
    for ax in drawn.axes:
        for artist in [*ax.collections, *ax.patches, *ax.lines]:
            paths = artist.get_paths() if hasattr(artist, "get_paths") else [artist.get_path()]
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
