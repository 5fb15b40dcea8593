"""Pictures of the simulation tables."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mpr.cohort.cohort import COMPONENTS
from mpr.model.inference.wald import critical_value
from mpr.paper.methods import PENALTIES, SIX, TUNINGS
from mpr.paper.simulation.design import DESIGNS, SIZES, TRUTH
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import Study
from mpr.paper.simulation.tables import coefficient
from mpr.plot import style

TITLES = {
    "C": "Correct zeros (C)",
    "PT": "True model (PT)",
    "MSE": "Error (MSE)",
    "SE": "Spread (SE)",
    "SEE": "Est. SE (SEE)",
    "CP": "Coverage (CP)",
}


def published_against_ours(study: Study, metrics: tuple[str, ...] = ("PT", "SE", "CP"), height: float = 4.8) -> Figure:
    figure, grid = style.panels(len(DESIGNS), len(metrics), height=height, sharex="col", sharey="col")
    for design, row in zip(DESIGNS, grid, strict=True):
        for metric, ax in zip(metrics, row, strict=True):
            cells = study.cells[(study.cells["design"] == design) & (study.cells["metric"] == metric)]
            near, far = cells[cells["agrees"]], cells[~cells["agrees"]]
            ax.plot(
                near["published"], near["value"], "o", color=style.COLOURS[0], markersize=3, alpha=0.6, label="agrees"
            )
            ax.plot(far["published"], far["value"], "x", color=style.COLOURS[1], markersize=5, label="disagrees")
            ax.axline((cells["published"].mean(),) * 2, slope=1, color=style.GREY, linewidth=0.8)
        row[0].set_ylabel(f"Ours, {design}")
    for metric, top, bottom in zip(metrics, grid[0], grid[-1], strict=True):
        top.set_title(TITLES[metric])
        bottom.set_xlabel("Published")
    style.legend_below(figure, 2)
    return figure


def true_model(study: Study, design: str = "written", censoring: float = 0.25) -> Figure:
    cells = study.cells.query("design == @design and censoring == @censoring and metric == 'PT'")
    figure, grid = style.panels(2, 2, height=4.6, sharex=True, sharey=True)
    for (row, component), (column, tuning) in product(enumerate(COMPONENTS), enumerate(TUNINGS)):
        ax = grid[row, column]
        for index, penalty in enumerate(PENALTIES):
            some = cells[(cells[["component", "tuning", "penalty"]] == [component, tuning, penalty]).all(axis=1)]
            _ours_and_theirs(ax, some["n"], some, penalty, index, style.LINES[index])
        ax.set_title(f"{component.capitalize()}, {('one', 'two')[column]} λ")
        ax.set(xticks=SIZES, xlabel="n" if ax in grid[-1] else "")
    figure.supylabel("Probability of the true model", fontsize=style.TYPE)
    _legend(figure)
    return figure


def coverage(study: Study, design: str = "written", censoring: float = 0.25, tuning: str = "separate") -> Figure:
    cells = study.cells.query("design == @design and censoring == @censoring and tuning == @tuning and metric == 'CP'")
    figure, grid = style.panels(len(SIZES), 1, height=6.2, sharex=True, sharey=True)
    for n, ax in zip(SIZES, grid, strict=True):
        for index, penalty in enumerate(PENALTIES):
            some = cells[(cells["n"] == n) & (cells["penalty"] == penalty)]
            x = np.arange(len(some)) + 0.25 * (index - 1)
            ax.vlines(x, some["published"], some["value"], color=style.COLOURS[index], linewidth=0.7)
            _ours_and_theirs(ax, x, some, penalty, index, "none")
        ax.axhline(0.95, color=style.GREY, linewidth=0.8)
        ax.set_xticks(range(len(some)), map(coefficient, some["component"], some["index"]))
        ax.set_title(f"n = {n}")
    figure.supylabel("Coverage of 95% intervals", fontsize=style.TYPE)
    _legend(figure)
    return figure


def zip_plot(panels: dict[str, Outcomes], component: str, index: int) -> Figure:
    """Each replicate's 95% interval for one coefficient, ranked by its distance from the truth in standard errors."""
    place = COMPONENTS.index(component), index
    figure, grid = style.panels(2, 2, height=5.8, sharex=True, sharey=True)
    for ax, (title, outcomes) in zip(grid.flat, panels.items(), strict=True):
        found = outcomes.succeeded()
        covered = _zip(ax, found.estimate[:, *place], found.se[:, *place], TRUTH[place])
        ax.set_title(f"{title}: {covered:.0%}")
    figure.supylabel("Centile of the distance, in standard errors", fontsize=style.TYPE)
    for ax in grid[-1]:
        ax.set_xlabel(f"95% interval for {coefficient(component, index)}")
    style.legend_below(figure, 2)
    return figure


def _zip(ax: Axes, estimate: np.ndarray, se: np.ndarray, truth: float) -> float:
    """Draw one panel, and return the share of intervals that hold the truth."""
    with np.errstate(divide="ignore"):  # a dropped coefficient may have a standard error of 0
        distance = np.abs(estimate - truth) / se
    centile = 100 * (distance.argsort().argsort() + 1) / len(distance)
    margin = critical_value(0.95) * se
    covers = distance <= critical_value(0.95)
    for colour, label, some in (
        (style.COLOURS[0], "holds the truth", covers),
        (style.COLOURS[1], "misses it", ~covers),
    ):
        lower, upper = (estimate - margin)[some], (estimate + margin)[some]
        ax.hlines(centile[some], lower, upper, color=colour, linewidth=0.6, label=label)
        ax.plot(estimate[some], centile[some], ".", color=colour, markersize=2)  # shows an interval with no width
    ax.axvline(truth, color="black", linewidth=0.8)
    ax.axhline(95, color=style.GREY, linewidth=0.8, linestyle="--")
    ax.grid(False)
    return covers.mean()


def times(study: Study) -> Figure:
    """Table 2's last row."""
    rows = study.times.query(f"design == 'written' and n == {SIZES[-1]}").set_index(["penalty", "tuning"]).loc[[*SIX]]
    figure, ax = style.panels(height=3)
    names = [method.title for method in SIX]
    ax.hlines(names, rows["seconds"], 60 * rows["minutes"], color=style.GREY, linewidth=0.7)
    ax.plot(rows["seconds"], names, linestyle="none", label="ours", **style.point(0))
    ax.plot(60 * rows["minutes"], names, linestyle="none", label="published", **style.point(1))
    ax.set(xscale="log", ylim=(len(SIX) - 0.5, -0.5))
    ax.set_xticks([0.001, 0.03, 1, 60, 3600], ["1 ms", "30 ms", "1 s", "1 min", "1 hour"])
    ax.minorticks_off()
    style.legend_below(figure, 2)
    return figure


def _ours_and_theirs(ax: Axes, x: np.ndarray, cells: pd.DataFrame, penalty: str, index: int, line: object) -> None:
    look = style.point(index)
    ax.plot(x, cells["value"], linestyle=line, label=penalty.upper(), zorder=3, **look)
    look.update(markersize=6.5, markerfacecolor="white", linestyle="none")
    ax.plot(x, cells["published"], **look)


def _legend(figure: Figure) -> None:
    """Colour says which penalty, and a mark's filling says whose value."""
    handles = figure.axes[0].get_legend_handles_labels()[0]
    for label, filling in (("ours", style.GREY), ("published", "white")):
        handles.append(Line2D([], [], color=style.GREY, marker="o", markerfacecolor=filling, ls="none", label=label))
    style.legend(figure, handles=handles, loc="outside lower center", ncols=5, handlelength=1.2, handletextpad=0.4)
