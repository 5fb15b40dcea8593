"""The picture of one covariate's effect."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mpr import options
from mpr.model.effect_picture import Picture, picture
from mpr.model.predictions.effect import in_words
from mpr.model.resampling.bootstrap import Bootstrap
from mpr.model.result import Result
from mpr.plot import style

MOST_OTHERS_NAMED = 6
MOST_POINTS = 12  # levels side by side
CAPTION_LENGTH = 58  # characters in a line


def effect(
    result: Result | Bootstrap,
    covariate: str,
    *,
    over: str = "time",
    values: Sequence[Any] | None = None,
    times: ArrayLike | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One covariate's hazard ratio, with 95% bands from a result or its bootstrap. It needs no new data.

    Parameters
    ----------
    result : Result or Bootstrap
    covariate : str
    over : {"time", "values"}
        Over time, there is a curve for each level against the reference, or for a number's upper quartile against its
        lower one. Over values, a number's curve runs from its 1st percentile to its 99th, against its median, and
        each level is a point. Of many levels, the commonest are drawn.
    values : list, optional
        The values to draw in place of those. The first is the reference.
    times : float or list of float, optional
        By default, the middle 95% of the event times or, over values, their median.
    at : dict, optional
        Values for other covariates, such as one that this one interacts with. The rest stand at their medians or
        commonest levels, as the plot says.
    """
    over = options.choice("choice of `over` called", over, ("time", "values"))
    most_levels = len(style.LINES) if over == "time" else MOST_POINTS
    shown = picture(result, covariate, over, values, times, at, most_levels)
    ax = _over_time(shown, ax) if over == "time" else _over_values(shown, ax)
    caption = "\n".join(fill(sentence, CAPTION_LENGTH) for sentence in _caption(shown, over))
    ax.set_title(caption, loc="left", fontsize=style.TYPE, color=style.GREY)
    return ax


def _over_time(shown: Picture, ax: Axes | None) -> Axes:
    labels = [style.text(shown.effect.label(value)) for value in shown.effect.values]
    legend_lines = sum(1 + label.count("\n") for label in labels)
    ax = style.axes(ax, height=3.4 + 0.25 * legend_lines)
    points = len(shown.ratios) // len(labels)
    for index, label in enumerate(labels):
        curve = shown.ratios[index * points : (index + 1) * points]
        style.band(ax, curve["time"], curve, label, index)
    ax.set_xlabel(style.time_label("Time", shown.time_name))
    style.ratio_axis(ax)
    # The legend is clear of the bands, and a fixed distance under the axis, whatever the height of the axes.
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.2)
    return ax


def _over_values(shown: Picture, ax: Axes | None) -> Axes:
    ax = style.axes(ax, height=3.8)
    by_time = shown.ratios.groupby("time")
    for index, (time, curve) in enumerate(by_time):
        label = f"at time {time:.4g}"
        if shown.has_levels:
            x = np.arange(len(curve)) + style.side_by_side(index, len(by_time))
            look = style.point(index)
            ax.vlines(x, curve["lower"], curve["upper"], color=look["color"], linewidth=1.2)
            ax.plot(x, curve["estimate"], linestyle="none", label=label, **look)
        else:
            ordered = curve.sort_values("value")
            style.band(ax, ordered["value"], ordered, label, index)
    if shown.has_levels:
        names = [style.text(in_words(value)) for value in shown.effect.values]
        crowded = len(names) * (max(map(len, names)) + 2) > CAPTION_LENGTH
        ax.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
        ax.set_xlim(-0.5, len(names) - 0.5)
    ax.set_xlabel(style.text(shown.effect.covariate))
    style.ratio_axis(ax)
    if len(by_time) > 1:
        style.legend(ax)
    return ax


def _caption(shown: Picture, over: str) -> Iterator[str]:
    effect, times = shown.effect, shown.ratios["time"].unique()
    if over == "values":
        when = f", at time {times[0]:.4g}" if len(times) == 1 else ""
        yield f"Against {style.text(in_words(effect.reference))}{when}."
    if shown.dropped:
        yield "The selection dropped this covariate."
    if shown.n_hidden:
        yield f"These are the commonest {len(effect.values)} of {len(effect.values) + shown.n_hidden} levels."
    others = [style.text(f"{name} = {in_words(value)}") for name, value in effect.others.items()]
    listed, more = ", ".join(others[:MOST_OTHERS_NAMED]), len(others) - MOST_OTHERS_NAMED
    if more > 0:
        yield f"At {listed}, with {more} more at their medians or commonest levels."
    elif others:
        yield f"At {listed}."
