"""Kept only for the first release's chapters: how the unit of time changes a cohort's fit and selection."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mpr.model import api
from mpr.paper.lung.analysis import Analysis
from mpr.paper.methods import DEFAULT
from mpr.paper.table import Table

UNITS = {"days": "time", "weeks": "time / 7", "months": "months", "years": "months / 12"}


def unit_table(cohort: Callable[[str], Analysis]) -> Table:
    """One public cohort with its time in four units. Each likelihood is converted to months, so that they compare."""
    rows = {}
    for unit, expression in UNITS.items():
        analysis = cohort(expression)
        constant = api.fit(analysis.data, **analysis.model, shape="1")
        per_month = analysis.mle._cohort.time[0] / analysis.data["months"][0]
        shift = analysis.mle.n_events * np.log(per_month)
        rows[unit] = {
            "log-likelihood, constant shape": constant.loglik + shift,
            "log-likelihood, full model": analysis.mle.loglik + shift,
            "ALASSO keeps in the scale": _terms(analysis, "scale"),
            "and in the shape": _terms(analysis, "shape"),
        }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")
    note = "Log-likelihoods are those of the times in months, whatever unit was fitted."
    return Table.of(
        f"units_{analysis.name}",
        f"One cohort in four units of time ({analysis.title})",
        frame,
        ".2f",
        note=note,
        prose=True,
    )


def _terms(analysis: Analysis, component: str) -> str:
    slopes = analysis.tuned[DEFAULT].coef[component].iloc[1:]
    return "; ".join(map(analysis.label, slopes.index[slopes != 0])) or "nothing"
