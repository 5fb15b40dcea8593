"""The results of the benchmarks on finding which covariates matter: `explain`, `explain_real` and `rivals`."""

import pandas as pd

from mpr.paper import measured
from mpr.paper.beyond.rivals import MEASURES, marked
from mpr.paper.methods import STEPWISE
from mpr.paper.table import Table

TITLES = {"select": "the paper's method", "stepwise": "stepwise", "explain": 'aim="explain"'}
STABILITY = "Same model from a resample"


def table() -> Table:
    found = measured.read("explain").set_index(["design", "method"])
    designs = found.index.unique("design")
    shares = found.apply(lambda row: f"{row['exact']:.2f} ({row['error']:.2f})", axis=1)
    frame = shares.unstack("method").loc[designs, list(TITLES)].rename(columns=TITLES).fillna("")
    frame["data sets"] = found["data_sets"].groupby("design").max()
    title = "The share of synthetic data sets in which exactly the true model was found"
    note = f"Monte Carlo standard errors are in brackets. {measured.origin('explain')}"
    return Table.of("explain", title, frame, note=note)


def times_as_long() -> pd.Series:
    """For each design, the median time to explain over that of the paper's method."""
    seconds = measured.read("explain").pivot(index="design", columns="method", values="seconds")
    return seconds["explain"] / seconds["select"]


def behind_stepwise() -> pd.Series:
    """For each real data set and criterion, the criterion of the aim's model less that of stepwise selection's."""
    return measured.read("explain_real").filter(like="_behind").dropna().stack()


def _rivals(measure: str) -> pd.DataFrame:
    """A row for each method and a column for each scenario."""
    found = measured.read("rivals").query("measure == @measure")
    frame = found.pivot(index="method", columns=["censoring", "n"], values="value").loc[found["method"].unique()]
    return frame.rename(columns="{:.0%} censored".format, level=0).rename(columns="n = {}".format, level=1)


def stepwise_wins() -> int:
    """In how many scenarios stepwise selection finds the true model more often than all six penalised methods."""
    true_model = next(iter(MEASURES))
    return int((_rivals(true_model).idxmax() == STEPWISE.title).sum())


def rivals_table() -> Table:
    formats = {title: (spec, more_is_better) for title, (_, spec, more_is_better) in MEASURES.items()}
    formats[STABILITY] = (".2f", True)
    blocks = {title: marked(_rivals(title), *formats[title]) for title in measured.read("rivals")["measure"].unique()}
    frame = pd.concat(blocks, names=["measure", "method"]).fillna("")
    count = measured.read("rivals")["data_sets"].max()
    note = (
        f"Synthetic data, {count} data sets a scenario, of which half were resampled. The best in each column is bold. "
        f"{measured.origin('rivals')}"
    )
    return Table.of("stepwise", "Stepwise selection beside the six penalised methods", frame, note=note, sections=True)
