"""The picture of one covariate's effect."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.errors import DataError
from mpr.model.predictions import covariate_values
from mpr.model.predictions.effect import Effect, along_values, between_values, event_times, in_words, time_grid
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
    if not isinstance(result, Result | Bootstrap):
        raise DataError(f"`effect` draws a result or its bootstrap, not a {type(result).__name__}.")
    fit = result if isinstance(result, Result) else result._result
    cohort, selected = fit._cohort, fit._estimate.selected
    needed = selected if isinstance(result, Result) else result.summary()["share_selected"].to_numpy() > 0
    choose = between_values if over == "time" else along_values
    shown = choose(cohort, needed | selected, covariate, values, at)

    kept, captions = covariate_values.kept(cohort, selected), []
    if shown.covariate not in kept:
        captions.append("The selection dropped this covariate.")
    has_levels = covariate_values.levels(cohort, shown.covariate) is not None
    most = len(style.LINES) if over == "time" else MOST_POINTS
    if has_levels and values is None and len(shown.values) > most:
        captions.append(f"These are the commonest {most} of {len(shown.values)} levels.")
        shown = _commonest(cohort, shown, most)
    captions.append(_where_others_stand(shown, [*(at or {}), *kept]))

    if over == "time":
        ax = _over_time(result, shown, time_grid(cohort) if times is None else times, ax)
        ax.set_xlabel(style.time_label("Time", fit.time_name))
    else:
        points = event_times(cohort, [0.5]) if times is None else options.numbers("times", times)
        ax = _over_values(result, shown, points, has_levels, ax)
        when = f", at time {points[0]:.4g}" if np.ptp(points) == 0 else ""
        captions.insert(0, f"Against {style.text(in_words(shown.reference))}{when}.")
    caption = "\n".join(fill(sentence, CAPTION_LENGTH) for sentence in captions if sentence)
    ax.set_title(caption, loc="left", fontsize=style.TYPE, color=style.GREY)
    return ax


def _over_time(result: Result | Bootstrap, shown: Effect, times: ArrayLike, ax: Axes | None) -> Axes:
    points = np.unique(options.numbers("times", times))
    if len(points) < 2:
        raise DataError('A curve over time needs two or more different `times`. For one time, use over="values".')
    ratios = shown.ratios(result.hazard_ratio, points)
    labels = [style.text(shown.label(value)) for value in shown.values]
    ax = style.axes(ax, height=3.4 + 0.25 * sum(1 + label.count("\n") for label in labels))
    for index, label in enumerate(labels):
        curve = ratios[index * len(points) : (index + 1) * len(points)]
        style.band(ax, curve["time"], curve, label, index)
    style.ratio_axis(ax)
    _legend_below(ax)
    return ax


def _over_values(
    result: Result | Bootstrap, shown: Effect, times: ArrayLike, has_levels: bool, ax: Axes | None
) -> Axes:
    points = np.unique(options.numbers("times", times))
    ratios = shown.ratios(result.hazard_ratio, points)
    ax = style.axes(ax, height=3.8)
    for index, (time, curve) in enumerate(ratios.groupby("time")):
        label = f"at time {time:.4g}"
        if has_levels:
            x = np.arange(len(curve)) + 0.5 * ((index + 0.5) / len(points) - 0.5)
            look = style.point(index)
            ax.vlines(x, curve["lower"], curve["upper"], color=look["color"], linewidth=1.2)
            ax.plot(x, curve["estimate"], linestyle="none", label=label, **look)
        else:
            ordered = curve.sort_values("value")
            style.band(ax, ordered["value"], ordered, label, index)
    if has_levels:
        names = [style.text(in_words(value)) for value in shown.values]
        crowded = len(names) * max(map(len, names)) > CAPTION_LENGTH - 10
        ax.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
        ax.set_xlim(-0.5, len(names) - 0.5)
    ax.set_xlabel(style.text(shown.covariate))
    style.ratio_axis(ax)
    if len(points) > 1:
        style.legend(ax)
    return ax


def _legend_below(ax: Axes) -> None:
    """Clear of the bands, and a fixed distance under the axis's label, whatever the height of the axes."""
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.2)


def _commonest(cohort: Cohort, shown: Effect, most: int) -> Effect:
    people = pd.Series(cohort.observed.share).groupby(covariate_values.column(cohort, shown.covariate), observed=False)
    common = people.sum().loc[shown.values].nlargest(most).index
    return shown._replace(values=[value for value in shown.values if value in common])


def _where_others_stand(shown: Effect, bearing: list[str]) -> str:
    """Only those in `bearing` are named: a bootstrap also needs values for some that the result dropped."""
    named = [f"{name} = {in_words(value)}" for name, value in shown.others.items() if name in bearing]
    if not named:
        return ""
    listed = ", ".join(style.text(each).replace("\n", " ") for each in named[:MOST_OTHERS_NAMED])
    if len(named) > MOST_OTHERS_NAMED:
        return f"At {listed}, with {len(named) - MOST_OTHERS_NAMED} more at their medians or commonest levels."
    return f"At {listed}."
