"""The kept results of the benchmark `bootstrap_coverage`, for the book."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style

NAME = "bootstrap_coverage"
MEANS = {"effects": "mean of the six", "zeros": "mean of the zeros"}


def results() -> pd.DataFrame:
    """Indexed by censoring, interval and coefficient. The last is "effects" or "zeros" for their means."""
    found = measured.read(NAME)
    names = [
        term if term in MEANS else coefficient(component, int(term[1:]))
        for component, term in zip(found["component"], found["term"], strict=True)
    ]
    return found.assign(coefficient=names).set_index(["censoring", "interval", "coefficient"]).sort_index()


def mean(interval: str, measure: str = "coverage", censoring: float | None = None, of: str = "effects") -> float:
    """Over the true effects or the zeros, at one level of censoring or at both."""
    each = results().xs((interval, of), level=["interval", "coefficient"])[measure]
    return float(each.mean() if censoring is None else each[censoring])


def worst() -> pd.Series:
    """The true effect that the bootstrap covers least often. Its name is the censoring and the coefficient."""
    effects = results().xs("bootstrap", level="interval").drop(list(MEANS), level="coefficient")
    return effects.iloc[effects["coverage"].argmin()]


def _in_order(found: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The intervals, and the true effects."""
    effects = found[~found["term"].isin(MEANS)].sort_values("component", kind="stable").index.unique("coefficient")
    return ["sandwich", "refit", "full model", "bootstrap"], list(effects)


def figure() -> Figure:
    found = results()
    intervals, effects = _in_order(found)
    picture, axes = style.panels(2, 2, height=5.2, sharex=True, sharey="row")
    for (top, bottom), censoring in zip(axes.T, found.index.unique("censoring"), strict=True):
        for index, interval in enumerate(intervals):
            x, rows = np.arange(len(effects)) + 0.16 * (index - 1.5), found.loc[censoring, interval].loc[effects]
            top.plot(x, rows["coverage"], linestyle="none", label=interval, **style.point(index))
            bottom.plot(x, rows["width"], linestyle="none", **style.point(index))
        top.axhline(0.95, color=style.GREY, linewidth=0.8)
        top.set_title(f"{censoring:.0%} censored", fontsize=style.TYPE)
        bottom.set_xticks(range(len(effects)), effects)
    axes[0, 0].set_ylabel("Coverage")
    axes[1, 0].set(ylabel="Mean width", ylim=(0, None))
    style.legend_below(picture, len(intervals))
    return picture


def table() -> Table:
    found = results()
    intervals, effects = _in_order(found)
    cells = found.apply(lambda row: f"{row['coverage']:.2f} ± {row['error']:.2f} ({row['width']:.2f})", axis=1)
    frame = cells.unstack("interval")[intervals].reindex([*effects, *MEANS], level="coefficient")
    frame = frame.rename(MEANS, level="coefficient").rename(lambda share: f"{share:.0%} censored", level="censoring")
    totals = found.xs("effects", level="coefficient")
    note = (
        f"Synthetic data: {totals['data_sets'].max()} data sets at each level of censoring, each with "
        f"{totals['resamples'].max()} resamples. Resamples that failed: {totals['failed_resamples'].sum():.0f}. Times "
        f"that a method gave no interval, which counts as a miss: {totals['refused'].sum():.0f}. The sandwich and the "
        f"refit give a dropped coefficient the interval from 0 to 0. {measured.origin(NAME)}"
    )
    title = "Coverage of 95% intervals at n = 100, ± its Monte Carlo error (and their mean width)"
    return Table.of(NAME, title, frame, note=note, sections=True)
