"""The claims of Sections 4.2 and 6, in our words, each turned into comparisons between cells.

A test gets a table for each metric, with a column for each penalty, and returns one boolean for each comparison.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.paper.simulation.design import TRUTH

HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"
SCENARIO = ["censoring", "n", "tuning"]
Metrics = dict[str, pd.DataFrame]


class Claim(NamedTuple):
    section: str
    statement: str
    rule: str
    test: Callable[[Metrics], pd.Series | pd.DataFrame]


def judge(comparisons: pd.Series | pd.DataFrame) -> tuple[str, int, int]:
    """A claim holds if nine comparisons in ten go its way, and in part if half do."""
    passed = int(np.sum(comparisons.to_numpy()))
    total = comparisons.size
    if not total:
        raise ValueError("A claim was put to no comparisons, and would hold whatever the results.")
    if passed >= 0.9 * total:
        return HOLDS, passed, total
    if passed >= 0.5 * total:
        return IN_PART, passed, total
    return FAILS, passed, total


def by_metric(cells: pd.DataFrame, column: str) -> Metrics:
    """One design's cells as the tests want them, with `shrunk`: how much nearer 0 the mean is than the truth."""
    cells = cells.assign(index=cells["index"].fillna(-1).astype(int))  # Tables 1 and 6 number no coefficient
    tables = {
        metric: some.pivot(index=[*SCENARIO, "component", "index"], columns="penalty", values=column)
        for metric, some in cells.groupby("metric")
    }
    truth = [TRUTH[COMPONENTS.index(key[-2]), key[-1]] for key in tables["estimate"].index]
    return tables | {"shrunk": tables["estimate"].abs().rsub(np.abs(truth), axis=0)}


def at(table: pd.DataFrame, **keys: object) -> pd.DataFrame:
    return table.xs(tuple(keys.values()), level=tuple(keys))


def mean(table: pd.DataFrame) -> pd.DataFrame:
    """Over components and coefficients, in each scenario."""
    return table.groupby([key for key in SCENARIO if key in table.index.names]).mean()


def gain(table: pd.DataFrame, key: str, before: object, after: object) -> pd.DataFrame:
    return at(table, **{key: after}) - at(table, **{key: before})


def _improves_with_n(m: Metrics) -> pd.DataFrame:
    return pd.concat(
        [sign * gain(m[name], "n", 100, 1000) >= 0 for name, sign in (("C", 1), ("IC", -1), ("PT", 1), ("MSE", -1))]
    )


def _small_effects(table: pd.DataFrame) -> pd.Series:
    """ALASSO's cells for the smallest effect of each component, at the two smaller sizes."""
    keys = table.index.to_frame()
    return table.loc[(keys["n"] < 1000) & keys["index"].isin([6, 8]), "alasso"]


def _ratio(table: pd.DataFrame, top: str, bottom: str) -> pd.Series:
    return table[top] / table[bottom]


SELECTION = [
    Claim(
        "4.2",
        "Selection and estimation improve with n, by all four measures.",
        "No worse at n = 1000 than at 100",
        _improves_with_n,
    ),
    Claim(
        "4.2",
        "Selection is much the same with 50% censoring as with 25%.",
        "PT moves by 0.15 at most",
        lambda m: gain(m["PT"], "censoring", 0.25, 0.5).abs() <= 0.15,
    ),
    Claim("4.2", "LASSO keeps too many covariates.", "C is under 6.5", lambda m: m["C"]["lasso"] < 6.5),
    Claim("4.2", "SCAD selects better than LASSO.", "Higher PT", lambda m: m["PT"]["scad"] > m["PT"]["lasso"]),
    Claim(
        "4.2",
        "With one λ, SCAD keeps too many covariates in the shape.",
        "Lower C than in the scale",
        lambda m: gain(at(m["C"], tuning="single"), "component", "scale", "shape")["scad"] < 0,
    ),
    Claim(
        "4.2",
        "A second λ improves SCAD's selection in the shape.",
        "Higher C",
        lambda m: gain(at(m["C"], component="shape"), "tuning", "single", "separate")["scad"] > 0,
    ),
    Claim(
        "4.2, 6",
        "ALASSO selects best.",
        "Highest PT, averaged over components",
        lambda m: mean(m["PT"]).idxmax(axis=1) == "alasso",
    ),
    Claim(
        "4.2",
        "At n = 1000, ALASSO finds each component's covariates nine times in ten.",
        "PT over 0.9 at 25% censoring",
        lambda m: at(m["PT"], n=1000, censoring=0.25)["alasso"] > 0.9,
    ),
    Claim(
        "4.2, 6",
        "A second λ improves ALASSO's selection.",
        "Higher PT, averaged over components",
        lambda m: gain(mean(m["PT"]), "tuning", "single", "separate")["alasso"] > 0,
    ),
    Claim(
        "6",
        "SCAD's models are too complex.",
        "Lower C than ALASSO, averaged over components",
        lambda m: _ratio(mean(m["C"]), "scad", "alasso") < 1,
    ),
]
INFERENCE = [
    Claim(
        "4.2",
        "ALASSO's standard errors are accurate at moderate n.",
        "SEE within 20% and rounding of SE, n ≥ 500",
        lambda m: ((m["SEE"] - m["SE"]).abs() <= 0.2 * m["SE"] + 0.005).query("n >= 500")["alasso"],
    ),
    Claim(
        "4.2",
        "ALASSO's standard errors are too small at n = 100.",
        "SEE under SE",
        lambda m: at(m["SEE"] < m["SE"], n=100)["alasso"],
    ),
    Claim(
        "4.2",
        "ALASSO shrinks the smaller effects too far at n ≤ 500.",
        "Means of β₈ and α₆ nearer 0 than the truth",
        lambda m: _small_effects(m["shrunk"]) > 0,
    ),
    Claim(
        "4.2",
        "ALASSO's intervals for the smaller effects cover poorly at n ≤ 500.",
        "CP under 0.9",
        lambda m: _small_effects(m["CP"]) < 0.9,
    ),
    Claim(
        "4.2, 6",
        "At n = 1000, ALASSO's coverage is near 95%.",
        "CP at least 0.9",
        lambda m: at(m["CP"], n=1000)["alasso"] >= 0.9,
    ),
    Claim(
        "4.2, 6",
        "A second λ improves ALASSO's coverage.",
        "Higher mean CP",
        lambda m: gain(mean(m["CP"]), "tuning", "single", "separate")["alasso"] > 0,
    ),
    Claim(
        "4.2",
        "LASSO shrinks every coefficient too far.",
        "Mean nearer 0 than the truth",
        lambda m: m["shrunk"]["lasso"] > 0,
    ),
    Claim(
        "4.2", "LASSO's standard errors are always too small.", "SEE under SE", lambda m: (m["SEE"] < m["SE"])["lasso"]
    ),
    Claim(
        "4.2",
        "SCAD's intervals are better than LASSO's.",
        "Higher mean CP",
        lambda m: _ratio(mean(m["CP"]), "scad", "lasso") > 1,
    ),
    Claim(
        "4.2",
        "SCAD's intervals are worse than ALASSO's.",
        "Lower mean CP",
        lambda m: _ratio(mean(m["CP"]), "scad", "alasso") < 1,
    ),
    Claim(
        "4.2",
        "SCAD's coverage is far below 95%, even at n = 1000.",
        "Lowest CP under 0.8",
        lambda m: at(m["CP"], n=1000).groupby(["censoring", "tuning"]).min()["scad"] < 0.8,
    ),
    Claim(
        "6",
        "SCAD's coverage is poor in the shape.",
        "Mean CP under 0.9",
        lambda m: mean(at(m["CP"], component="shape"))["scad"] < 0.9,
    ),
    Claim(
        "4.2",
        "More censoring makes the estimates vary more.",
        "SE, SEE and MSE no lower at 50%",
        lambda m: pd.concat([gain(m[name], "censoring", 0.25, 0.5) >= 0 for name in ("SE", "SEE", "MSE")]),
    ),
]
#: These get one table, `time`. They describe an implementation, and ours is another.
TIME = [
    Claim(
        "4.2",
        "SCAD is much slower than the other two.",
        "At least 1.5 times either",
        lambda m: m["time"]["scad"] >= 1.5 * m["time"][["lasso", "alasso"]].max(axis=1),
    ),
    Claim(
        "4.2",
        "LASSO and ALASSO take about as long.",
        "Within a factor of 1.5",
        lambda m: _ratio(m["time"], "lasso", "alasso").between(1 / 1.5, 1.5),
    ),
    Claim(
        "4.2, 6",
        "Two λs take two to three times as long as one.",
        "A ratio from 1.5 to 3.5",
        lambda m: (at(m["time"], tuning="separate") / at(m["time"], tuning="single") - 2.5).abs() <= 1,
    ),
]
