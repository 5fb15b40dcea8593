"""The kept results of the benchmarks `speed`, `against_release`, `wide` and `grid`, for the book."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured
from mpr.paper.table import Table
from mpr.plot import style


def sizes(series: str) -> pd.DataFrame:
    """Seconds for `select` and `coxnet`, their ratio `paths`, and memory as a multiple of the data's."""
    found = measured.read("speed_sizes")
    found = found[found["series"] == series].set_index(["n", "covariates"])
    return found.eval("paths = select / coxnet").eval("memory = peak_megabytes / data_megabytes")


def figure() -> Figure:
    picture, (left, right) = style.panels(1, 2, height=3.4, sharey=True)
    for ax, series, level, label in ((left, "rows", "n", "Rows"), (right, "columns", "covariates", "Covariates")):
        found = sizes(series)
        for index, (column, name) in enumerate({"select": "mpr.select", "coxnet": "one Coxnet path"}.items()):
            ax.loglog(found.index.get_level_values(level), found[column], label=name, **style.point(index))
        ax.set_xlabel(label)
        ax.minorticks_off()
    left.set(title=f"{sizes('rows').index[0][1]} covariates", ylabel="Seconds")
    right.set(title=f"{sizes('columns').index[0][0]} rows")
    style.legend_below(picture, 2)
    return picture


def coxnet_table() -> Table:
    headings = {"select": "mpr.select, s", "coxnet": "Coxnet, s", "paths": "ratio"}
    frame = sizes("headline")[list(headings)].rename(columns=headings)
    formats = dict(zip(headings.values(), (".3f", ".3f", ".2f"), strict=True))
    title = "A whole selection against one Coxnet path (synthetic data, one core)"
    return Table.of("speed_coxnet", title, frame, formats, note=measured.origin("speed_sizes"))


def lifelines_table() -> Table:
    columns = {}
    for covariates, seconds in measured.read("speed_lifelines").set_index("analysis").items():
        peer = np.where(seconds.index == "fit", seconds["lifelines"], seconds["lifelines, penalised"])
        times_faster = (peer / seconds).mask(seconds.index.str.startswith("lifelines"))
        columns[f"{covariates} covariates", "milliseconds"] = 1000 * seconds
        columns[f"{covariates} covariates", "times faster"] = times_faster
    frame = pd.DataFrame(columns).rename(index={"fit": "mpr.fit"})
    note = "mpr.fit is set against lifelines' fit, and each whole selection against its one penalised fit."
    return Table.of("speed_methods", "Every method, on one core (synthetic data, n = 1000)", frame, ",.1f", note=note)


def cores_table() -> Table:
    frame = measured.read("speed_cores").set_index(["n", "covariates"]).eval("gain = one / two")
    frame = frame.rename(columns={"one": "one core", "two": "two cores"})
    return Table.of("speed_cores", "Seconds for a selection on one core and on two (synthetic data)", frame, ".3g")


def release_table() -> Table:
    found = measured.read("against_release").set_index(["task", "n", "covariates"])
    headings = {"today": "this release, s", "release": "last release, s", "ratio": "ratio"}
    ranges = [f"{row.least:.2f} to {row.greatest:.2f}" for row in found.itertuples()]
    frame = found[list(headings)].rename(columns=headings).assign(range=ranges)
    formats = dict(zip(headings.values(), (".3g", ".3g", ".2f"), strict=True))
    note = (
        f"Medians of {found['rounds'].max()} rounds, and the range of the ratio. {measured.origin('against_release')}"
    )
    title = f"CPU time against the last release, commit {found['commit'].iloc[0]} (synthetic data, one core)"
    return Table.of("speed_release", title, frame, formats, note=note)


def wide_table() -> Table:
    found = measured.read("wide").set_index(["truth", "method"])
    columns = {("Pure noise", "keeps nothing"): found.loc["pure noise", "empty"]}
    for truth in ("the paper's effects", "proportional hazards"):
        effects = found.loc[truth]
        columns[truth.capitalize(), f"true, of {effects['of'].max():.0f}"] = effects["true"]
        columns[truth.capitalize(), "false"] = effects["false"]
    columns["Processor time", "seconds"] = found["seconds"].groupby("method", sort=False).mean()
    formats = dict.fromkeys(columns, ".1f") | {("Pure noise", "keeps nothing"): ".0%"}
    note = f"Means over {found['data_sets'].max()} data sets. {measured.origin('wide')}"
    title = "Covariates kept, of 5,000 in 300 synthetic rows"
    return Table.of("wide", title, pd.DataFrame(columns), formats, note=note)


def levels_table() -> Table:
    found = measured.read("rare_levels").set_index(["settings", "rows", "levels"])
    frame = found[["seconds", "scale_only"]].set_axis(["in both components", "in the scale alone"], axis=1)
    title = "Seconds on one core, with a factor of many levels (synthetic data)"
    return Table.of("levels", title, frame, ".1f", note=measured.origin("rare_levels"), sections=True)


def grid_table() -> Table:
    found = measured.read("grid").set_index(["n", "penalty"])
    headings = {"near": f"within {found['margin'].max()}, or below", "below": "below", "excess": "mean excess"}
    formats = dict(zip(headings.values(), (".0%", ".0%", ".2f"), strict=True))
    note = f"{found['problems'].max()} data sets in each row. {measured.origin('grid')}"
    title = "The tuner's BIC against the grid's best (synthetic data)"
    return Table.of("tuner_grid", title, found[list(headings)].rename(columns=headings), formats, note=note)
