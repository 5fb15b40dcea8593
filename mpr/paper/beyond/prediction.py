"""The kept results of the benchmark `prediction`, for the book."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mpr.paper import measured
from mpr.paper.table import Table
from mpr.plot import style

NAME = "prediction"
AIM = "aim"
RECIPE = "earlier recipe"
NONE = "no covariates"
COX = "Cox"
METHODS = [AIM, RECIPE, "paper's method", COX, "Cox LASSO", "Cox LASSO, by likelihood"]
TITLES = {AIM: 'aim="predict"'}
SIZE = ["package", "n", "events", "covariates"]


def _runs(held_back: bool) -> pd.DataFrame:
    """A row for each cohort, method and repeat of the folds."""
    runs = measured.read(NAME)
    return runs[runs["held_back"] == held_back]


def _mean_over_repeats(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Cohorts x methods, in the order in which they were run. A method that failed in some repeat has no value."""
    means = runs.groupby(["cohort", "method"])[measure].agg(lambda values: values.mean(skipna=False))
    return means.unstack().loc[runs["cohort"].unique(), runs["method"].unique()]


def _gains(runs: pd.DataFrame) -> pd.DataFrame:
    scores = _mean_over_repeats(runs, "brier")
    return 100 * (1 - scores.drop(columns=NONE).div(scores[NONE], axis=0))


def gains(held_back: bool = False) -> pd.DataFrame:
    """For each cohort, the percentage by which each method's Brier score is below that with no covariates."""
    found = _gains(_runs(held_back))[METHODS]
    return found.assign(**{"to predict": found[RECIPE]})  # the name by which the second release's chapter knows it


def _loglik_gains(runs: pd.DataFrame) -> pd.DataFrame:
    """For each cohort, mpr's held-out log-likelihood less that with no covariates, for each 100 events."""
    events = runs.groupby("cohort")["events"].first()
    return 100 * _mean_over_repeats(runs, "loglik_gain").div(events, axis=0)


def figure() -> Figure:
    lead = gains().sub(gains()[COX], axis=0).sort_values(AIM)
    picture, ax = style.panels(height=1.3 + 0.22 * len(lead))
    for index, method in enumerate([AIM, "paper's method", "Cox LASSO"]):
        look = style.point(index) | ({"markersize": 6.5} if method == AIM else {"markerfacecolor": "none"})
        ax.plot(lead[method], np.arange(len(lead)), linestyle="none", label=TITLES.get(method, method), **look)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(range(len(lead)), lead.index)
    ax.set(xlabel="Gain over plain Cox, in percentage points", ylim=(-0.7, len(lead) - 0.3))
    style.legend_below(picture, 3)
    return picture


def _comparison(name: str, title: str, methods: list[str], against: str, runs: pd.DataFrame) -> Table:
    gain = _gains(runs)[methods]
    lead = gain.sub(gain[against], axis=0).drop(columns=against)
    rival = "the aim" if against == AIM else against
    columns = {
        "mean gain, %": gain.mean(),
        f"over {rival}": lead.mean(),
        "its standard error": lead.sem(),
        f"beats {rival} on": (lead > 0).sum().astype(str) + " of " + lead.count().astype(str),
        "worst log-likelihood gain": _loglik_gains(runs).min(),
    }
    frame = pd.DataFrame(columns).loc[methods].rename(TITLES).rename_axis("method")
    formats = dict.fromkeys(frame.columns[:3], ".2f") | {"worst log-likelihood gain": ".1f"}
    note = (
        "The standard error is taken across cohorts. The last column is the held-out log-likelihood less that with no "
        f"covariates, for each 100 events, in the cohort where that is least. {measured.origin(NAME)}"
    )
    return Table.of(name, title, frame, formats, note=note)


def summary_table() -> Table:
    return _comparison("prediction_summary", "The cohorts on which the aim was shaped", METHODS, COX, _runs(False))


def held_back_table() -> Table:
    return _comparison("prediction_held_back", "The cohorts that were held back", METHODS, AIM, _runs(True))


def variant_table() -> Table:
    runs = _runs(False).query("seed == 0")  # the variants had only these folds
    variants = [name for name in runs["method"].unique() if name not in (NONE, *METHODS)]
    return _comparison("prediction_variants", "The aim with one part changed", [AIM, *variants], AIM, runs)


def cohort_table() -> Table:
    scores = _mean_over_repeats(measured.read(NAME), "brier")[[NONE, *METHODS]]
    sizes = measured.read(NAME).groupby("cohort", sort=False)[SIZE].first()
    frame = sizes.join(scores.rename(columns=TITLES))
    formats = dict.fromkeys(frame.columns.drop(SIZE), ".4f")
    return Table.of(NAME, "Integrated Brier scores on every cohort. Lower is better.", frame, formats)


def incomplete_gains() -> pd.DataFrame:
    """For each cohort with many incomplete rows, the gains on all its rows."""
    runs = measured.read(f"{NAME}_incomplete").groupby(["cohort", "n", "incomplete"], sort=False).mean()
    return 100 * (1 - runs[["keep", "drop", COX]].div(runs[NONE], axis=0))


def incomplete_table() -> Table:
    titles = {"keep": "aim, rows kept", "drop": "aim, rows dropped", COX: "Cox, medians and indicators"}
    frame = incomplete_gains().rename(columns=titles).reset_index(["n", "incomplete"])
    title = "Gains on every row of the incomplete cohorts, in %"
    formats = dict.fromkeys(titles.values(), ".1f")
    return Table.of("prediction_incomplete", title, frame, formats, note=measured.origin(f"{NAME}_incomplete"))


def seconds(n: int, covariates: int) -> float:
    """The processor time of a selection from synthetic data of this size."""
    return float(measured.read(f"{NAME}_speed").set_index(["n", "covariates"]).loc[(n, covariates), "seconds"])
