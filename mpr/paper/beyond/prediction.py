"""The kept results of the benchmark `prediction`, for the book."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured
from mpr.paper.table import Table
from mpr.plot import style

NAME, NONE, PEER = "prediction", "no covariates", "Cox LASSO"
METHODS = ["to predict", "to explain", "paper's method", "Cox", PEER, "Cox LASSO, by likelihood"]


def scores() -> pd.DataFrame:
    """A row for each cohort: its size, and each method's integrated Brier score."""
    return measured.read(NAME).set_index("cohort")


def gains() -> pd.DataFrame:
    """The percentage by which each method's score is below that with no covariates."""
    found = scores()
    return 100 * (1 - found[METHODS].div(found[NONE], axis=0))


def figure() -> Figure:
    lead = gains().sub(gains()[PEER], axis=0).sort_values("to predict")
    picture, ax = style.panels(height=1.3 + 0.22 * len(lead))
    for index, method in enumerate(["to predict", "paper's method", "Cox"]):
        look = style.point(index) | ({"markerfacecolor": "none"} if index else {"markersize": 6.5})
        ax.plot(lead[method], np.arange(len(lead)), linestyle="none", label=method, **look)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(range(len(lead)), lead.index)
    ax.set(xlabel="Gain over the Cox LASSO, in percentage points", ylim=(-0.7, len(lead) - 0.3))
    style.legend_below(picture, 3)
    return picture


def summary_table() -> Table:
    gain = gains()
    frame = pd.DataFrame(
        {
            "mean gain, %": gain.mean(),
            "over Cox": gain.sub(gain["Cox"], axis=0).mean(),
            "its standard error": gain.sub(gain["Cox"], axis=0).sem(),
            "beats the Cox LASSO": [f"{(gain[name] > gain[PEER]).sum()} of {gain[name].count()}" for name in gain],
        }
    )
    frame.loc[PEER, "beats the Cox LASSO"] = ""
    formats = dict.fromkeys(frame.columns[:3], ".2f")
    note = f"The standard error is taken across cohorts. {measured.origin(NAME)}"
    return Table.of("prediction_summary", "Every method tried", frame.rename_axis("method"), formats, note=note)


def cohort_table() -> Table:
    frame = scores()[["package", "n", "events", "covariates", NONE, *METHODS]]
    formats = dict.fromkeys([NONE, *METHODS], ".4f")
    return Table.of(NAME, "Integrated Brier scores on every cohort. Lower is better.", frame, formats)
