"""The kept results of the benchmark `bootstrap_coverage`, for the book."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style

NAME = "bootstrap_coverage"
MEANS = {"effects": "mean of the six", "zeros": "mean of the zeros"}
#: The kinds of interval round the paper's method, and round the model that explains.
PAPERS = ["sandwich", "refit", "full model", "bootstrap"]
EXPLAIN = ["explain", "explain, bootstrap"]


@cache
def results() -> pd.DataFrame:
    """Indexed by censoring, interval and coefficient. The last is "effects" or "zeros" for their means."""
    found = pd.concat([measured.read(NAME), measured.read(f"{NAME}_explain")])
    names = [
        term if term in MEANS else coefficient(component, int(term[1:]))
        for component, term in zip(found["component"], found["term"], strict=True)
    ]
    return found.assign(coefficient=names).set_index(["censoring", "interval", "coefficient"]).sort_index()


def mean(interval: str, measure: str = "coverage", censoring: float | None = None, of: str = "effects") -> float:
    """Over the true effects or the zeros, at one level of censoring or at both."""
    each = results().xs((interval, of), level=["interval", "coefficient"])[measure]
    return float(each.mean() if censoring is None else each[censoring])


def error(interval: str) -> float:
    """The Monte Carlo error of the `mean` coverage at both levels of censoring, whose data sets are independent."""
    each = results().xs((interval, "effects"), level=["interval", "coefficient"])["error"]
    return float(np.linalg.norm(each) / len(each))


def worst(interval: str = "bootstrap") -> pd.Series:
    """The true effect that this interval covers least often. Its name is the censoring and the coefficient."""
    effects = results().xs(interval, level="interval").drop(list(MEANS), level="coefficient")
    return effects.iloc[effects["coverage"].argmin()]


def _effects() -> list[str]:
    """The true effects, with the scale's first."""
    found = results()
    return list(found[~found["term"].isin(MEANS)].sort_values("component", kind="stable").index.unique("coefficient"))


def figure() -> Figure:
    found, effects = results(), _effects()
    picture, axes = style.panels(2, 2, height=5.2, sharex=True, sharey="row")
    for (top, bottom), censoring in zip(axes.T, found.index.unique("censoring"), strict=True):
        for index, interval in enumerate(PAPERS):
            places = np.arange(len(effects)) + 0.16 * (index - 1.5)
            rows = found.loc[censoring, interval].loc[effects]
            top.plot(places, rows["coverage"], linestyle="none", label=interval, **style.point(index))
            bottom.plot(places, rows["width"], linestyle="none", **style.point(index))
        top.axhline(0.95, color=style.GREY, linewidth=0.8)
        top.set_title(f"{censoring:.0%} censored", fontsize=style.TYPE)
        bottom.set_xticks(range(len(effects)), effects)
    axes[0, 0].set_ylabel("Coverage")
    axes[1, 0].set(ylabel="Mean width", ylim=(0, None))
    style.legend_below(picture, len(PAPERS))
    return picture


def table() -> Table:
    title = "Coverage of 95% intervals at n = 100, ± its Monte Carlo error (and their mean width)"
    return _table(NAME, title, PAPERS)


def explain_table() -> Table:
    title = 'Under aim="explain": coverage at n = 100, ± its Monte Carlo error (and the mean width)'
    return _table(f"{NAME}_explain", title, EXPLAIN)


def _table(name: str, title: str, intervals: list[str]) -> Table:
    found = results().query("interval in @intervals")
    cells = found.apply(lambda row: f"{row['coverage']:.2f} ± {row['error']:.2f} ({row['width']:.2f})", axis=1)
    frame = cells.unstack("interval")[intervals].reindex([*_effects(), *MEANS], level="coefficient")
    frame = frame.rename(MEANS, level="coefficient").rename(lambda share: f"{share:.0%} censored", level="censoring")
    totals = found.xs("effects", level="coefficient")
    note = (
        f"Synthetic data: {totals['data_sets'].max()} data sets at each level of censoring, each with "
        f"{totals['resamples'].max()} resamples. Resamples that failed: {totals['failed_resamples'].sum():.0f}. Times "
        f"that a method gave no interval, which counts as a miss: {totals['refused'].sum():.0f}. Without a bootstrap, "
        f"a dropped coefficient has the interval from 0 to 0. {measured.origin(name)}"
    )
    return Table.of(name, title, frame, note=note, sections=True)
