"""What the notches explain, and what they leave."""

from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured, published
from mpr.paper.methods import Method
from mpr.paper.notch.study import NotchStudy, is_interval
from mpr.paper.simulation import figures
from mpr.paper.simulation.design import Scenario
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table
from mpr.plot import style


class Tally(NamedTuple):
    """Of some cells, how many disagree with the paper without the notches, and with them."""

    cells: int
    without: int
    with_notches: int
    mended: int  # disagree only without
    broken: int  # disagree only with


def tally(notch: NotchStudy, intervals: bool = True) -> Tally:
    """For SCAD's SEE and coverage cells, or else for its others."""
    before, after = (~c.loc[is_interval(c) == intervals, "agrees"].to_numpy() for c in (notch.correct, notch.cells))
    return Tally(
        cells=len(before),
        without=int(before.sum()),
        with_notches=int(after.sum()),
        mended=int((before & ~after).sum()),
        broken=int((after & ~before).sum()),
    )


def sentence(notch: NotchStudy) -> str:
    intervals, others = tally(notch), tally(notch, intervals=False)
    return (
        "A second derivative taken by finite differences would put narrow notches in SCAD's BIC, where a standard "
        f"error is nearly 0. If the search finds them with probability {notch.probability:.2f}, which we fitted, "
        f"{intervals.with_notches} of SCAD's {intervals.cells} standard errors and coverages disagree, against "
        f"{intervals.without} without them. Of its other {others.cells} cells, {others.with_notches} disagree, against "
        f"{others.without}. This is a guess made after seeing the paper's numbers, and we have not seen its code."
    )


def tally_table(notch: NotchStudy) -> Table:
    columns = {}
    for heading, intervals in (("SEE and coverage", True), ("SCAD's other cells", False)):
        for source, cells in (("correct", notch.correct), ("notches", notch.cells)):
            some = cells[is_interval(cells) == intervals]
            columns[heading, source] = (~some["agrees"]).groupby([some["tuning"], some["censoring"]], sort=False).sum()
    frame = pd.DataFrame(columns).sort_index(ascending=[False, True])
    frame.index = pd.Index(
        f"{Method('scad', tuning).title}, {censoring:.0%} censored ({'test' if row else 'fitted'})"
        for row, (tuning, censoring) in enumerate(frame.index)
    )
    frame.loc["All"] = frame.sum()
    note = f"{notch.settings.size}. The search finds a notch with probability {notch.probability:.2f}."
    return Table.of("notch_tally", "Cells that disagree with the paper", frame.rename_axis("table"), note=note)


def left_table(notch: NotchStudy) -> Table:
    cells = notch.cells.assign(correct=notch.correct["value"].to_numpy())
    cells = cells[~cells["agrees"]]
    labels = [
        (f"{Method(penalty, tuning).title}, {censoring:.0%}", n, f"{metric} of {_subject(component, index)}")
        for _, censoring, n, penalty, tuning, component, index, metric in cells[published.CELL].to_numpy()
    ]
    frame = cells[["published", "correct", "value"]].rename(columns={"value": "notches"})
    frame.index = pd.MultiIndex.from_tuples(labels, names=["method and censoring", "n", "cell"])
    formats = {"published": ".2f", "correct": ".3f", "notches": ".3f"}
    title = "SCAD's cells that disagree with the notches put in"
    return Table.of("notch_left", title, frame.sort_index(), formats, note=f"{notch.settings.size}.")


def _subject(component: str, index: int) -> str:
    return f"the {component}" if pd.isna(index) else coefficient(component, index)


def search_table() -> Table:
    """The kept result of the finite-difference procedure."""
    stops = measured.read("scad_search_stops").set_index("generations")
    headings = {
        "notched_single": ("Ends in a notch", "one λ"),
        "notched_separate": ("Ends in a notch", "two λ"),
        "disagree_single": ("SEE and CP disagree", "one λ"),
        "disagree_separate": ("SEE and CP disagree", "two λ"),
        "disagree_other": ("Others", "both"),
    }
    frame = stops[list(headings)].set_axis(pd.MultiIndex.from_tuples(headings.values()), axis=1)
    formats = dict.fromkeys(frame.columns[:2], ".0%")
    note = f"{stops['replicates'].iloc[0]} replicates. {measured.origin('scad_search_stops')}"
    return Table.of("notch_search", "Finite differences, by the length of the search", frame, formats, note=note)


def censoring_table() -> Table:
    schemes = measured.read("censoring").set_index("scheme").rename_axis("censoring times")
    headings = {"disagree": "all", "lasso_see": "the two LASSOs' SEE", "scad_intervals": "SCAD's SEE and CP"}
    title = f"Cells that disagree, of the {schemes['cells'].iloc[0]} at 50% censoring"
    note = f"{schemes['replicates'].iloc[0]} replicates. {measured.origin('censoring')}"
    return Table.of("censoring", title, schemes[list(headings)].rename(columns=headings), note=note, prose=True)


def zip_figure(notch: NotchStudy) -> Figure:
    """β₈'s intervals under each penalty with two λ, and under SCAD with the notches put in."""
    scenario = Scenario("inferred", 0.25, 500)
    scad = Method("scad", "separate")
    correct = notch.study.results
    panels = {
        "LASSO": correct[scenario, Method("lasso", "separate")],
        "ALASSO": correct[scenario, Method("alasso", "separate")],
        "SCAD": correct[scenario, scad],
        "SCAD with notches": notch.results(notch.probability)[scenario, scad],
    }
    return figures.zip_plot(panels, "scale", 8)


def coverage_figure(notch: NotchStudy) -> Figure:
    sources = {
        "Correct SCAD": notch.correct,
        "Finite\ndifferences": measured.read("scad_search_cells"),
        "One\nprobability": notch.cells,
    }
    figure, grid = style.panels(1, len(sources), height=3.2, sharex=True, sharey=True)
    for ax, (title, cells) in zip(grid, sources.items(), strict=True):
        coverage = cells[cells["metric"] == "CP"]
        for colour, (label, marker, agrees) in enumerate((("agrees", "o", True), ("disagrees", "x", False))):
            some = coverage[coverage["agrees"] == agrees]
            look = {"color": style.COLOURS[colour], "markersize": 3 + 2 * colour, "label": label}
            ax.plot(some["published"], some["value"], marker, **look)
        ax.axline((1, 1), slope=1, color=style.GREY, linewidth=0.8)
        ax.set(title=title, xlabel="Published")
    grid[0].set_ylabel("Our coverage")
    style.legend_below(figure, 2)
    return figure
