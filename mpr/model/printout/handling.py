"""What the printout says of curves, filled-in values and clipped tails."""

import numpy as np

from mpr.cohort import missing
from mpr.cohort.cohort import COMPONENTS
from mpr.cohort.design.filling import Number
from mpr.model.printout.sentences import counted, some
from mpr.model.procedure.procedure import Run


def curves_kept(run: Run) -> str | None:
    kept: dict[str, list[str]] = {component: [] for component in COMPONENTS}
    for component, term in run.cohort.terms:
        if term.line and run.estimate.selected[term.columns].any():
            kept[component].append(term.line)
    places = [f"{some(lines)} ({component})" for component, lines in kept.items() if lines]
    if not places:
        return None
    return (
        f"Curves kept: {'; '.join(places)}. The coefficient of such a covariate is only its average slope. "
        'mpr.plot.effect draws the curve, with over="values".'
    )


def no_curves(run: Run) -> str | None:
    if not run.cohort.handling.curves or curves_kept(run):
        return None
    if run.cohort.is_bend.any():
        return "Curves were offered, and none was kept."
    return "No covariate could be offered a curve."


def incomplete_rows(run: Run) -> str | None:
    gaps = _gaps(run)
    if not gaps:
        return None
    rows = counted(int(np.logical_or.reduce(list(gaps.values())).sum()), "incomplete row")
    emptiest = sorted(gaps, key=lambda name: -gaps[name].sum())
    return (
        f"Kept {rows}, with gaps in {some([f'{name} ({gaps[name].sum()})' for name in emptiest])}. A gap takes the "
        "median or the commonest level, and a term marked 'missing' gives those rows an effect of their own."
    )


def filling_caution(run: Run) -> str | None:
    if not _gaps(run):
        return None
    return "Filling in missing values suits prediction, but it can bias an explanation."


def clipping(run: Run) -> str | None:
    for design in run.cohort.designs:
        for filling in (design.encoding.fillings or {}).values():
            if isinstance(filling, Number) and (filling.low > filling.least or filling.high < filling.greatest):
                return "Numeric covariates are held between their 1st and 99th percentiles."
    return None


def _gaps(run: Run) -> dict[str, np.ndarray]:
    return missing.blanks(run.cohort.columns) if run.cohort.handling.incomplete == "keep" else {}
