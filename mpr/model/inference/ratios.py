"""What the exponential of each coefficient is.

The names hazard ratio, odds ratio and time ratio are kept for a ratio that holds at every time, whatever the other
covariates are. Other covariates in the shape do not spoil that, but the coefficient's own does.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Encoding


class Names(NamedTuple):
    """For one family. {} stands for the reference time."""

    scale: str  # the ratio of a covariate that is in the scale alone
    scale_with_shape: str  # what is left of it when the covariate is in the shape too
    shape: str
    intercepts: tuple[str, str]


NAMES = {
    "weibull": Names(
        "hazard ratio",
        "ratio of cumulative hazards at time {}",
        "shape ratio",
        ("cumulative hazard at time {}", "shape"),
    ),
    "loglogistic": Names(
        "odds ratio", "ratio of odds at time {}", "shape ratio", ("odds of the event by time {}", "shape")
    ),
    "gompertz": Names(
        "hazard ratio",
        "ratio of hazards at time 0",
        "ratio of hazard growth per unit of time",
        ("hazard at time 0", "hazard growth per unit of time"),
    ),
    "weibull_aft": Names(
        "time ratio", "ratio of characteristic lives", "shape ratio", ("characteristic life", "shape")
    ),
    "lognormal": Names("time ratio", "ratio of medians", "sigma ratio", ("median", "sigma")),
}
CONSTANT_RATIOS = ("hazard ratio", "odds ratio", "time ratio", "shape ratio", "sigma ratio")
PART = "part of a joint effect, not a ratio by itself"


class Use(NamedTuple):
    """How a term uses the data's columns."""

    variables: frozenset[str]
    contrasts: bool  # whether each coefficient is a slope, or one level against the reference
    interaction: bool
    names: list[str]
    columns: list[int]


def meanings(cohort: Cohort, selected: np.ndarray) -> list[str]:
    """A name for each exponentiated coefficient. That of a dropped one, which is 1, is "dropped"."""
    names, split = NAMES[cohort.family], cohort.shape_start
    scale, shape = (
        _uses(design.encoding, kept) for design, kept in zip(cohort.designs, np.split(selected, [split]), strict=True)
    )
    found = ["dropped"] * len(selected)
    found[0], found[split] = (f"baseline {name}" for name in names.intercepts)
    for offset, uses, plain in ((0, scale, names.scale), (split, shape, names.shape)):
        alone = Counter(variable for use in uses if not use.interaction for variable in use.variables)
        crossed = {variable for use in uses if use.interaction for variable in use.variables}
        for use in uses:
            for place, column in enumerate(use.columns):
                in_shape = not offset and _moves_the_shape(use, place, shape, selected[split:])
                name = names.scale_with_shape if in_shape else plain
                if use.interaction or not use.contrasts or any(alone[variable] > 1 for variable in use.variables):
                    name = PART
                elif use.variables & crossed:
                    name += ", where what it interacts with is at baseline"
                if selected[offset + column]:
                    found[offset + column] = name
    return [name.replace("{}", f"{cohort.reference_time:.4g}") for name in found]


def exponentiated(summary: pd.DataFrame, meaning: list[str]) -> pd.DataFrame:
    """The standard error is left out, since it belongs to the logarithm."""
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(summary[name]) for name in ("estimate", "lower", "upper")}
    return summary.drop(columns="se", errors="ignore").assign(**ratios, meaning=meaning)


def _uses(whole: Encoding, selected: np.ndarray) -> list[Use]:
    """Those of the terms kept."""
    encoding, places = whole.only(selected)
    uses = []
    for term, recipe in zip(encoding.terms, encoding.recipes, strict=True):
        variables = encoding.formula.variables_in(":".join(recipe.codes)).values()
        names = [encoding.names[column] for column in term.columns]
        contrasts = all(name == term.name or name.startswith(f"{term.name}[T.") for name in names)
        columns = frozenset(variable.column for variable in variables)
        uses.append(Use(columns, contrasts, len(term.factors) > 1, names, places[term.columns].tolist()))
    return uses


def _moves_the_shape(use: Use, place: int, shape: list[Use], selected: np.ndarray) -> bool:
    """A level that the shape dropped has its reference's shape, even if the factor's other levels do not."""
    return any(
        selected[other.columns[place]] if other.names == use.names else other.variables & use.variables
        for other in shape
    )
