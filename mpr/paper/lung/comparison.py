"""Our lung-cancer fits against the published coefficients, for one cohort and over many stand-ins."""

from functools import cache

import numpy as np
import pandas as pd

from mpr.model.inference.wald import critical_value
from mpr.model.result import Result
from mpr.paper import published
from mpr.paper.lung import standin
from mpr.paper.lung.analysis import Analysis, stand_in
from mpr.paper.methods import SIX, UNPENALISED, Method
from mpr.paper.running import runner
from mpr.paper.running.cache import Arrays
from mpr.paper.settings import Settings

STAND_INS = 20
#: The methods in each table of coefficients.
TABLES = {
    5: (UNPENALISED, Method("alasso", "single"), Method("alasso", "separate")),
    12: (UNPENALISED, *SIX[:3]),
    13: (UNPENALISED, *SIX[3:]),
}
MEASURES = ("same zeros", "RMS error")
FORMATS = (".0%", ".2f")  # of each measure


@cache
def printed(method: Method, table: int | None = None) -> pd.DataFrame:
    """A published column, laid out like a result's summary. By default, from the first table that has it."""
    rows = published.lung_column(method, table or next(key for key, methods in TABLES.items() if method in methods))
    margin = critical_value(0.95) * rows["se"]
    return rows.assign(lower=rows["estimate"] - margin, upper=rows["estimate"] + margin, selected=rows["estimate"] != 0)


def closeness(result: Result, method: Method) -> tuple[float, float]:
    """Over the slopes: the share that both or neither print as 0.00, and the root mean square difference."""
    ours, theirs = (values.drop("Intercept", level="term") for values in (result.coef, printed(method)["estimate"]))
    return ((ours.round(2) == 0) == (theirs == 0)).mean(), np.sqrt(((ours - theirs) ** 2).mean())


def all_closeness(analysis: Analysis) -> np.ndarray:
    """Version (published or tuned λ) x method x measure."""
    return np.array([[closeness(fits[method], method) for method in SIX] for fits in analysis.versions.values()])


def over_stand_ins(settings: Settings) -> np.ndarray:
    """`all_closeness` for stand-ins with seeds 0, 1, 2 and so on. A quick run makes no more than it has replicates."""
    seeds = range(min(STAND_INS, settings.replicates))
    return np.array([found["closeness"] for found in runner.run(_one_stand_in, seeds, settings, "Synthetic cohorts")])


def _one_stand_in(seed: int) -> Arrays:
    return {"closeness": all_closeness(stand_in(standin.generate(seed)))}


def selections(analysis: Analysis, result: Result) -> pd.DataFrame:
    """For each covariate and component: is any of its coefficients selected, and is any significant at 5%?"""
    summary = result.summary().drop("Intercept", level="term").reset_index()
    summary["covariate"] = [analysis.covariate_and_level(term)[0] for term in summary["term"]]
    summary["significant"] = summary["p_value"] < 0.05
    return summary.groupby(["covariate", "component"], sort=False)[["selected", "significant"]].any()


def printed_selections(method: Method) -> pd.DataFrame:
    rows = published.read("lung_selected")
    rows = rows[(rows[["penalty", "tuning"]] == [*method]).all(axis=1)]
    return rows.set_index(["covariate", "component"])[["selected", "significant"]].astype(bool)
