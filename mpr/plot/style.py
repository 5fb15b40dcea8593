"""The look of every figure. Series differ in line or marker as well as colour. No global setting is changed."""

from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from mpr.model.printout.layout import printable
from mpr.model.result import Result

#: From Okabe and Ito's palette for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = "osD^vP"
GREY = "#666666"
#: A phone that is 390 pixels wide shows such a figure with type 9 pixels high.
WIDTH = 6.0  # inches
TYPE = 11  # points
#: A longer name is broken over two lines, and one too long for that loses its middle, so that the plot keeps its room.
LINE_LENGTH = 34


def line(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": LINES[index % len(LINES)]}


def point(index: int, size: float = 4.5) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": size}


def side_by_side(index: int, count: int) -> float:
    """How far one of several marks stands from the tick that they share, where ticks are 1 apart."""
    return 0.7 * ((index + 0.5) / count - 0.5)


def text(label: object) -> str:
    """A name from the user's data, which matplotlib must neither read as mathematics nor leave out of a legend."""
    plain = printable(str(label))
    if len(plain) > 2 * LINE_LENGTH:
        plain = f"{plain[:LINE_LENGTH]}\n…{plain[1 - LINE_LENGTH :]}"
    elif len(plain) > LINE_LENGTH:
        words = fill(plain, LINE_LENGTH)
        plain = words if words.count("\n") == 1 else f"{plain[:LINE_LENGTH]}\n{plain[LINE_LENGTH:]}"
    plain = plain.replace("$", r"\$")
    return " " + plain if plain.startswith("_") else plain


def time_label(quantity: str, column: str) -> str:
    """An axis label that names the column of times, which is often the only record of their unit."""
    return quantity if column.casefold() == "time" else f"{quantity} ({text(column)})"


def survival_label(given: float) -> str:
    return f"Survival from {given:.4g}" if given else "Survival"


def at_time(result: Result, component: str, gap: str = " ") -> str:
    """The end of a label for coefficients that are measured at a reference time."""
    return f"{gap}at time {result.reference_time:.4g}" if component == "scale" and result.reference_time != 1 else ""


def panels(rows: int = 1, columns: int = 1, *, height: float = 3.4, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a page of the book, with its axes."""
    figure, grid = plt.subplots(rows, columns, figsize=(WIDTH, height), dpi=130, layout="constrained", **options)
    for ax in figure.axes:
        _tidy(ax)
    return figure, grid


def axes(ax: Axes | None, height: float = 3.6) -> Axes:
    return panels(height=height)[1] if ax is None else _tidy(ax)


def band(ax: Axes, x: pd.Series, curve: pd.DataFrame, label: str, index: int) -> None:
    """A line through a table's estimates, shaded between its limits."""
    look = line(index)
    ax.fill_between(x, curve["lower"], curve["upper"], color=look["color"], alpha=0.15, linewidth=0)
    ax.plot(x, curve["estimate"], label=label, **look)


def ratio_axis(ax: Axes, label: str = "Hazard ratio") -> None:
    """A log scale with plain numbers, and a line at no effect. Call it once all is drawn."""
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.set(ylabel=label, yscale="log")
    ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    decades = np.ptp(np.log10(ax.get_ylim()))
    if decades < 0.7:  # too short a span to hold three of 1, 2 and 5
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))


def no_covariates(ax: Axes, component: str, dropped: int = 0) -> Axes:
    """Say why there is nothing to draw, so that the other panels of a figure can stand."""
    words = f"The {component} has no covariates"
    if dropped:
        words += f":\nall {dropped:,} were dropped"
    ax.text(0.5, 0.5, words, ha="center", va="center", color=GREY, fontsize=TYPE, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def legend(ax: Axes | Figure, **options: Any) -> None:
    ax.legend(**{"frameon": False, "fontsize": TYPE, "title_fontsize": TYPE, "columnspacing": 1.2} | options)


def legend_below(figure: Figure, columns: int) -> None:
    """One legend for all the panels, from the first."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend(figure, handles=handles, labels=labels, loc="outside lower center", ncols=columns)


def lettered(ax: Axes) -> Axes:
    """Size the ticks and the axis labels. A title is larger already."""
    ax.tick_params(which="both", labelsize=TYPE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(TYPE)
        axis.get_offset_text().set_fontsize(TYPE)
    return ax


def _tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    return lettered(ax)
