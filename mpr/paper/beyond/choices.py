"""How the unit of time and the reference level change a selection, and how selections fare on many real data sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.model.result import Result
from mpr.paper import measured
from mpr.paper.table import Table
from mpr.plot import style

NAME = "real_data"
#: A loss of this much log-likelihood for each person is about twice what a typical model gains.
FAR_WORSE = 0.1
#: By the unit of time and the reference level.
Analyses = Mapping[tuple[str, object], Result]


def shares_kept(analyses: Analyses) -> pd.DataFrame:
    """For each term of each component, the share of its columns that each analysis keeps."""

    def shares(result: Result) -> pd.Series:
        kept = result.coef.drop("Intercept", level="term") != 0
        return kept.groupby(lambda label: f"{label[0]}: {label[1].split('[')[0]}", sort=False).mean()

    return pd.DataFrame({key: shares(result) for key, result in analyses.items()})


def distinct(analyses: Analyses) -> int:
    """The number of different sets of terms."""
    return len((shares_kept(analyses) > 0).T.drop_duplicates())


def figure(methods: Mapping[str, Analyses]) -> Figure:
    picture, axes = style.panels(len(methods), height=5.4, sharex=True)
    for index, (ax, (title, analyses)) in enumerate(zip(axes, methods.items(), strict=True)):
        shares = shares_kept(analyses)
        colour = style.COLOURS[1 - index]  # the paper's method comes first, in orange
        wholly_kept = shares == 1
        partly_kept = (shares > 0) & (shares < 1)
        for marked, filling in ((wholly_kept, colour), (partly_kept, "white")):
            rows, columns = np.nonzero(marked.to_numpy())
            ax.plot(columns, rows, "o", color=colour, markerfacecolor=filling, markersize=9, markeredgewidth=1.8)
        ax.set_yticks(range(len(shares)), shares.index)
        ax.set_xticks(range(shares.shape[1]), shares.columns.get_level_values(1))
        ax.set(title=title, ylim=(len(shares) - 0.5, -0.5))
        units = shares.columns.unique(0)
        each = shares.shape[1] / len(units)
        for edge in np.arange(1, len(units)) * each - 0.5:
            ax.axvline(edge, color=style.GREY, linewidth=0.8)
    below = style.lettered(ax.secondary_xaxis("bottom"))
    below.set_xticks((np.arange(len(units)) + 0.5) * each - 0.5, units)
    below.tick_params(length=0, pad=22)
    below.set_xlabel("Reference stage and unit of time")
    return picture


def results(settings: str) -> pd.DataFrame:
    """A row for each data set, under the "default" settings or the aim to "explain"."""
    found = measured.read(NAME)
    return found[found["settings"] == settings]


def table() -> Table:
    columns = {}
    for settings, title in (("default", "the paper's method"), ("explain", 'aim="explain"')):
        found = results(settings)
        models = found.dropna(subset="n")
        columns[title] = {
            "Data sets that gave a model": f"{len(models)} of {len(found)}",
            "The unit of time changed the coefficients kept": f"{models['unit_matters'].sum()} of {len(models)}",
            "Median seconds of processor time": f"{found['seconds'].median():.2f}",
            "Most seconds": f"{found['seconds'].max():.0f}",
        }
    title = "Selection on public data sets"
    return Table.of(NAME, title, pd.DataFrame(columns).rename_axis("measure"), note=measured.origin(NAME), prose=True)


def combinations_table() -> Table:
    found = measured.read("combinations").query("cohort != 'synthetic'")
    gain = found.groupby("settings", sort=False)["gain"]
    columns = {
        "cohorts scored": gain.count(),
        "median gain": gain.median(),
        f"lost over {FAR_WORSE}": gain.agg(lambda gains: (gains < -FAR_WORSE).sum()),
        "least gain": gain.min(),
    }
    formats = dict(zip(columns, ("d", ".3f", "d", ".2g"), strict=True))
    title = "Held-out log-likelihood for each person, less that with no covariates"
    return Table.of("combinations", title, pd.DataFrame(columns), formats, note=measured.origin("combinations"))
