"""Estimates and predictions, with 95% intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import COMPONENTS
from mpr.cohort.design.bends import BEND_COLUMN
from mpr.errors import DataError
from mpr.model.inference.fitted_rows import quantiles
from mpr.model.predictions.effect import POINTS, TIME_SPAN
from mpr.model.printout.layout import MOST_DROPPED
from mpr.model.result import Result
from mpr.plot import observed, style

MOST_IN_LEGEND = 12


def forest(
    results: Result | Mapping[str, Result | pd.DataFrame],
    *,
    component: str = "scale",
    per_sd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One component's coefficients, less the intercept. A dropped one is a hollow mark at 0, or counted if many are.

    To compare fits, give a dict from labels to results, or to tables laid out like their ``summary()``. With `per_sd`,
    each is the effect of one standard deviation of its column, so that covariates in any units can be compared.
    """
    component = options.choice("component", component, COMPONENTS)
    fits = results if isinstance(results, Mapping) else {"": results}
    tables = [_effects(fit).loc[component].iloc[1:] for fit in fits.values()]
    if options.flag("per_sd", per_sd):
        tables = _per_sd(tables, list(fits.values()), component)
    terms, hidden = _terms_shown(tables)
    tables = [table[table.index.isin(terms)] for table in tables]
    labels = [style.text(term) for term in terms]
    if hidden:
        labels.append(f"{hidden:,} others, dropped")
    ax = style.axes(ax, height=_forest_height(labels, len(tables)))
    if terms.empty:
        return style.no_covariates(ax, component, hidden)

    for index, (label, table) in enumerate(zip(fits, tables, strict=True)):
        y = terms.get_indexer(table.index) + style.side_by_side(index, len(tables))
        kept = table["selected"].to_numpy(bool)
        look = style.point(index)
        ax.hlines(y[kept], table["lower"][kept], table["upper"][kept], color=look["color"], linewidth=1.2)
        ax.plot(table["estimate"][kept], y[kept], linestyle="none", label=style.text(label), **look)
        ax.plot(table["estimate"][~kept], y[~kept], linestyle="none", markerfacecolor="white", **look)
    ax.axvline(0, color=style.GREY, linewidth=0.8, zorder=1)
    if hidden:
        ax.plot(0, len(terms), marker="o", markersize=4.5, color=style.GREY, markerfacecolor="white")
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=_forest_label(list(fits.values()), component, per_sd))
    if isinstance(results, Mapping):
        style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def _forest_height(labels: list[str], fits: int) -> float:
    """In inches. Each term has room for every fit's mark, and for a label of two lines if there is one."""
    room = 0.18 + 0.08 * fits
    if any("\n" in label for label in labels):
        room = max(room, 0.38)
    return 1.2 + len(labels) * room


def _forest_label(fits: list[Result | pd.DataFrame], component: str, per_sd: bool) -> str:
    unit = " per SD" if per_sd else ""
    times = {style.at_time(fit, component) for fit in fits if isinstance(fit, Result)}
    when = " at each fit's own time" if len(times) > 1 else "".join(times)
    return f"{component.capitalize()} coefficient{unit}{when}"


def _terms_shown(tables: list[pd.DataFrame]) -> tuple[pd.Index, int]:
    """The terms that get a line, and the number that do not."""
    terms = pd.Index(dict.fromkeys(term for table in tables for term in table.index))
    kept = terms[terms.isin([term for table in tables for term in table.index[table["selected"].to_numpy(bool)]])]
    dropped = len(terms) - len(kept)
    return (kept, dropped) if dropped > MOST_DROPPED else (terms, 0)


def _effects(fit: Result | pd.DataFrame) -> pd.DataFrame:
    """A curve's columns are not effects. `effect` draws the curve itself."""
    table = fit.summary() if isinstance(fit, Result) else fit
    return table[[not BEND_COLUMN.fullmatch(str(term)) for _, term in table.index]]


def _per_sd(tables: list[pd.DataFrame], fits: list[Result | pd.DataFrame], component: str) -> list[pd.DataFrame]:
    """A table has no data of its own, so it takes the standard deviations of the first result beside it."""
    first = next((fit for fit in fits if isinstance(fit, Result)), None)
    scaled = []
    for table, fit in zip(tables, fits, strict=True):
        source = fit if isinstance(fit, Result) else first
        if source is None or not table.index.isin(source.sd[component].index).all():
            raise DataError("With `per_sd`, a table needs a result beside it that has the same terms.")
        sd = source.sd[component][table.index]
        scaled.append(table.assign(**{name: table[name] * sd for name in ("estimate", "lower", "upper")}))
    return scaled


def predicted_survival(
    result: Result, new: Any, *, times: ArrayLike | None = None, given: float | None = None, ax: Axes | None = None
) -> Axes:
    """The survival curve of each row of `new`, labelled by its index. By default, over the follow-up of the fit.

    The curves are for those who survive to `given`. With delayed entry, that is by default the first entry.
    """
    first, last = observed.follow_up(result.outcomes)
    if given is None:
        given = first if times is None else 0.0
    elif len(options.numbers("given", given)) > 1 or (times is None and given >= last):
        raise DataError(f"`given` must be one time. From {last:g}, when follow-up ends, it needs `times` too.")
    times = np.linspace(given, last, POINTS) if times is None else times
    ax = _bands(result, result.predict_survival(new, times, given=given), times, ax)
    ax.set(ylabel=style.survival_label(given), ylim=(0, 1.02))
    return ax


def hazard_ratio(
    result: Result, new: Any, reference: Any, *, times: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """The hazard of each row of `new` over that of `reference`. By default, over the middle 95% of the event times."""
    if times is None:
        events = result.outcomes.query("upper < inf")
        first, last = quantiles(observed.last_seen(events), observed.mass(events), TIME_SPAN)
        times = np.geomspace(first, last, POINTS)
    ax = _bands(result, result.hazard_ratio(new, reference, times), times, ax)
    style.ratio_axis(ax)
    return ax


def _bands(result: Result, predictions: pd.DataFrame, times: ArrayLike, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    rows = np.arange(len(predictions)) // np.size(times)  # by position, since labels may repeat
    for index, (_, curve) in enumerate(predictions.groupby(rows)):
        style.band(ax, curve["time"], curve, style.text(curve["row"].iloc[0]), index)
    ax.set_xlabel(style.time_label("Time", result.time_name))
    if 0 < len(predictions) <= MOST_IN_LEGEND * np.size(times):
        style.legend(ax)
    return ax
